package moving

import (
	"bufio"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Replace puts a file in place only once it is whole. Only its owner can read it.
func Replace(path string, write func(io.Writer) error) error {
	if err := checkReplaceable(path); err != nil {
		return err
	}
	file, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*")
	if err != nil {
		return err
	}
	buffered := bufio.NewWriter(file)
	if err = errors.Join(write(buffered), buffered.Flush(), file.Sync(), file.Close()); err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	return nil
}

// checkReplaceable keeps a slip of the hand from putting an export in the place of a device, or of the database itself.
func checkReplaceable(path string) error {
	info, err := os.Lstat(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	if !info.Mode().IsRegular() {
		return errors.New("it exists, and is not a plain file")
	}
	if extension := strings.ToLower(filepath.Ext(path)); info.Size() > 0 && !slices.Contains([]string{".csv", ".jsonl", ".ndjson", ".xlsx"}, extension) {
		return errors.New("it exists, and only a .csv, .jsonl or .xlsx file is replaced")
	}
	return nil
}
