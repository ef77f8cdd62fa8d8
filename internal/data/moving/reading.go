package moving

import (
	"bufio"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/models"
)

const maxNotes = 20

// A reading is one pass over a file.
type reading struct {
	Options
	now      time.Time
	problems Problems
	notes    []string
	digits   digits
	// lines is by the digest of an id, which takes less room than a long one.
	lines map[[16]byte]int32
}

func newReading(options Options) *reading {
	return &reading{Options: options, now: time.Now().UTC().Truncate(time.Microsecond), digits: digits{}, lines: map[[16]byte]int32{}}
}

// A batch is some good rows, and the line of each.
type batch struct {
	subscriptions []*models.Subscription
	lines         []int
	weight        int
}

// batchWeight bounds memory and the length of a statement. A plain row weighs about 200.
const batchWeight = 200_000

// read hands the good rows over in batches, and notes the problems of the others.
func (r *reading) read(from *source, doing string, take func(batch) error) error {
	if from.CodePage != "" {
		r.note(fmt.Sprintf("The file is not UTF-8, and was read as %s. If that is wrong, name its encoding with --encoding.", from.CodePage))
	}
	var gathered batch
	flush := func() error {
		full := gathered
		if gathered = (batch{}); len(full.lines) == 0 {
			return nil
		}
		reached := full.lines[len(full.lines)-1]
		r.Progress(reached, from.Lines, fmt.Sprintf("%s line %d of %d", doing, reached, from.Lines))
		return take(full)
	}
	each := func(w *row) error {
		if s := w.subscription(); s != nil {
			gathered.subscriptions = append(gathered.subscriptions, s)
			gathered.lines = append(gathered.lines, w.line)
			gathered.weight += w.weight()
		}
		if gathered.weight < batchWeight {
			return nil
		}
		return flush()
	}

	text := bufio.NewReaderSize(from.Encoding.NewDecoder().Reader(io.NewSectionReader(from.file, 0, from.size)), 256<<10)
	var err error
	switch start, _ := text.Peek(4096); { // A read that fails will fail again.
	case startOfJSON.Match(start):
		err = r.readJSON(text, each)
	case len(start) == 0 && strings.EqualFold(filepath.Ext(from.file.Name()), ".jsonl"):
		r.note("The file is empty, as an export of no subscriptions is.")
	case len(start) == 0:
		err = errors.New("it is empty")
	default:
		err = r.readCSV(text, each)
	}
	if err != nil {
		return err
	}
	r.judgeDigits()
	return flush()
}

func (w *row) weight() int {
	weight := 100
	for _, cell := range w.cells {
		weight += len(cell.text)
	}
	for name, value := range w.attributes {
		weight += len(name) + len(value)
	}
	return weight
}

// lineOf tells where an id first stood.
func (r *reading) lineOf(id string, line int) (first int, seen bool) {
	sum := sha256.Sum256([]byte(id))
	if first, seen := r.lines[[16]byte(sum[:])]; seen {
		return int(first), true
	}
	r.lines[[16]byte(sum[:])] = int32(line)
	return line, false
}

func (r *reading) note(text string) {
	if len(r.notes) < maxNotes && !slices.Contains(r.notes, text) {
		r.notes = append(r.notes, text)
	}
}
