package emulator

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"sync"
)

// entry is one line of the journal: the whole new value of one record.
type entry struct {
	Keys         *keyring      `json:"keys,omitempty"`
	Customer     *Customer     `json:"customer,omitempty"`
	Subscription *Subscription `json:"subscription,omitempty"`
	User         *User         `json:"user,omitempty"`
	Invitation   *invitation   `json:"invitation,omitempty"`
}

// journal appends each change to a file, so that saving costs the same however much is stored.
// The zero value saves nothing.
type journal struct {
	mu   sync.Mutex
	file *os.File
	err  error
}

func readJournal(path string, apply func(entry)) error {
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer file.Close()
	lines := bufio.NewReader(file)
	for number := 1; ; number++ {
		line, err := lines.ReadBytes('\n')
		if errors.Is(err, io.EOF) {
			return nil // A line without its end was cut off by a crash, and nobody was told that it was saved.
		} else if err != nil {
			return err
		}
		var change entry
		if err := json.Unmarshal(line, &change); err != nil {
			return fmt.Errorf("%s is damaged at line %d (delete it to start afresh): %w", path, number, err)
		}
		apply(change)
	}
}

// start replaces the file with the current records alone, and opens it for more.
func (j *journal) start(path string, current iter.Seq[entry]) error {
	file, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	j.file = file
	for record := range current {
		j.append(record)
	}
	if err := errors.Join(file.Sync(), j.close()); err != nil {
		return err
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return err
	}
	j.file, err = os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	return err
}

func (j *journal) append(change entry) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.file != nil && j.err == nil {
		j.err = json.NewEncoder(j.file).Encode(change)
	}
}

func (j *journal) failure() error {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.err
}

func (j *journal) close() error {
	j.mu.Lock()
	defer j.mu.Unlock()
	file := j.file
	if file == nil {
		return j.err
	}
	j.file = nil
	return errors.Join(j.err, file.Close())
}
