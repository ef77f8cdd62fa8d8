package cli

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// Work that is over sooner shows nothing in a log.
const progressLineEvery = 5 * time.Second

// A progress shows on standard error that long work goes on: as a bar at a terminal, elsewhere as occasional lines.
type progress struct {
	out      io.Writer
	bar      *progressbar.ProgressBar
	nextLine time.Time
}

func (a *App) newProgress() *progress {
	p := &progress{out: a.Stderr, nextLine: time.Now().Add(progressLineEvery)}
	if file, ok := a.Stderr.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		p.bar = progressbar.NewOptions(1, progressbar.OptionSetWriter(file), progressbar.OptionSetWidth(20),
			progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false), progressbar.OptionClearOnFinish())
	}
	return p
}

func (p *progress) show(done, total int, text string) {
	text = printable(text)
	if p.bar == nil {
		if now := time.Now(); now.After(p.nextLine) {
			fmt.Fprintln(p.out, text)
			p.nextLine = now.Add(progressLineEvery)
		}
		return
	}
	if done < total {
		p.bar.ChangeMax(total)
		p.bar.Describe(text)
		_ = p.bar.Set(done) // a bar that cannot be drawn must not stop the work
	}
}

// clear makes way for output.
func (p *progress) clear() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
}
