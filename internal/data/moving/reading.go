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

	"github.com/gpmbridge/gpmbridge/internal/platform/sheet"
)

const maxNotes = 20

// A job is what all passes over a file have in common.
type job struct {
	Options
	from    *source
	mapping mapping
	now     time.Time
	// offersByName has the ids of the offers, by the plain form of their names.
	offersByName map[string][]string
	// dateOrders has the order of day and month in the columns that have shown one.
	dateOrders map[column]sheet.DateOrder
}

// A reading is one pass over a file.
type reading struct {
	*job
	problems  Problems
	suggested Map
	notes     []string
	ignored   []string
	digits    digits
	// zones has the time zones that headers name.
	zones map[column]*time.Location
	// ordersSeen is for the next pass, and unordered has the columns that need one.
	ordersSeen map[column]sheet.DateOrder
	unordered  map[column]bool
	// lines is by the digest of an id, which takes less room than a long one.
	lines map[[16]byte]int32
}

func (j *job) newReading() *reading {
	return &reading{
		job: j, notes: slices.Clone(j.from.notes), digits: digits{keptAsText: map[column]bool{}, rounded: map[column][]suspect{}},
		zones: map[column]*time.Location{}, ordersSeen: map[column]sheet.DateOrder{}, unordered: map[column]bool{}, lines: map[[16]byte]int32{},
	}
}

// batchWeight bounds memory and the length of a statement. A plain row weighs about 200.
const batchWeight = 200_000

// read hands the good rows over in batches, and notes the problems of the others.
func (r *reading) read(doing string, take func([]*record) error) error {
	var batch []*record
	var weight int
	flush := func() error {
		full := batch
		if batch, weight = nil, 0; len(full) == 0 {
			return nil
		}
		reached := full[len(full)-1].line
		r.Progress(reached, r.from.lines, fmt.Sprintf("%s line %d of %d", doing, reached, r.from.lines))
		return take(full)
	}
	err := r.eachRow(func(w *row) error {
		if next := w.record(); next != nil {
			batch, weight = append(batch, next), weight+w.weight()
		}
		if weight < batchWeight {
			return nil
		}
		return flush()
	})
	if err != nil {
		return err
	}
	r.judgeDigits()
	if r.problems.Map = r.starterMap(); len(r.ignored) > 0 {
		r.notes = append(r.notes, fmt.Sprintf("These are ignored: %s. To keep one, call it %sNAME, or name it in a --map.", strings.Join(r.ignored, ", "), attributePrefix))
	}
	return flush()
}

func (r *reading) eachRow(each func(*row) error) error {
	if r.from.sheet != nil {
		return r.readSheet(r.from.sheet.Header, r.from.sheet.Rows(), each)
	}
	text := bufio.NewReaderSize(r.from.text.Encoding.NewDecoder().Reader(io.NewSectionReader(r.from.file, 0, r.from.size)), 256<<10)
	switch start, _ := text.Peek(4096); { // A read that fails will fail again.
	case startOfJSON.Match(start):
		return r.readJSON(text, each)
	case len(start) == 0 && strings.EqualFold(filepath.Ext(r.from.file.Name()), ".jsonl"):
		r.note("The file is empty, as an export of no subscriptions is.")
		return nil
	case len(start) == 0:
		return errors.New("it is empty")
	}
	header, rows, err := sheet.FindHeader(text, r.mapping.understands)
	if err != nil {
		return explainNoHeader(err)
	}
	return r.readSheet(header, rows.All(), each)
}

// settleDateOrders tells whether another pass would read dates that this one could not.
func (r *reading) settleDateOrders() (settled bool) {
	for c := range r.unordered {
		if order := r.ordersSeen[c]; order == sheet.DayFirst || order == sheet.MonthFirst {
			r.dateOrders[c], settled = order, true
		}
	}
	return settled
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

// ignore remembers a column or a field whose values go nowhere.
func (r *reading) ignore(name string) {
	const most = 100
	if len(r.ignored) < most && !slices.Contains(r.ignored, name) {
		r.ignored = append(r.ignored, name)
	}
}
