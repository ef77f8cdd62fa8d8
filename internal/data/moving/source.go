package moving

import (
	"errors"
	"os"

	"github.com/gpmbridge/gpmbridge/internal/platform/sheet"
)

// The limits of a file.
const (
	maxFileBytes = 1 << 30
	maxRows      = 1_000_000
	// Headers and titles come on top of the rows.
	maxLines = maxRows + 100
)

// A source is a file that is fit to be read, any number of times.
type source struct {
	file *os.File
	size int64
	sheet.Text
}

func openSource(path, encoding string) (*source, error) {
	// Looked at first, since opening a pipe waits for its writer.
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, errors.New("it is not a plain file, which is needed because it is read more than once")
	case info.Size() > maxFileBytes:
		return nil, errors.New("it is larger than the limit of 1 GiB: split it")
	}
	s := &source{size: info.Size()}
	if s.file, err = os.Open(path); err != nil {
		return nil, err
	}
	if s.Text, err = sheet.Survey(s.file, encoding); err == nil && s.Lines > maxLines {
		err = errors.New("it has more than the limit of 1,000,000 lines: split it")
	}
	if err != nil {
		return nil, errors.Join(err, s.file.Close())
	}
	return s, nil
}
