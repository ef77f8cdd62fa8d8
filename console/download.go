package console

import (
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/db/audit"
	"github.com/gpmbridge/gpmbridge/internal/platform/sheet"
	"github.com/gpmbridge/gpmbridge/models"
)

// A download is a sheet on its way to the browser.
type download struct {
	sheet.Format
	v     *visit
	name  string
	begun bool
}

// download has write make a workbook or CSV, as the address ends.
func (c *console) download(v *visit, name string, zone *time.Location, write func(*download) error) error {
	separator, err := sheet.ParseSeparator(v.FormValue("separator"))
	if err != nil {
		return models.FieldErrors{"separator": err.Error()}
	}
	action := audit.Export
	if strings.HasPrefix(name, "statement") {
		action = audit.Statement
	}
	c.Audit.Record(v.entry(action, "", v.URL.Path[1:]+" "+audit.Describe(v.URL.Query())))
	d := &download{v: v, name: name, Format: sheet.Format{Workbook: strings.HasSuffix(v.URL.Path, ".xlsx"), Separator: separator, Zone: zone}}
	if err := write(d); err == nil || !d.begun {
		return err
	} else if v.Context().Err() == nil {
		c.Log.Warn("A download broke off", "page", v.Pattern, "error", err)
	}
	// A deadline in the past breaks the download off, so that a part never passes for the whole.
	_ = http.NewResponseController(v.w).SetWriteDeadline(time.Unix(1, 0))
	return nil
}

// Write sends the headers with the first bytes, so that a failure before then still gets a page.
func (d *download) Write(data []byte) (int, error) {
	if !d.begun {
		kind, extension := "text/csv; charset=utf-8", ".csv"
		if d.Workbook {
			kind, extension = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", ".xlsx"
		}
		d.v.w.Header().Set("Content-Type", kind)
		d.v.w.Header().Set("Content-Disposition", `attachment; filename="`+d.name+extension+`"`)
		d.begun = true
	}
	d.v.allowMoreTime()
	return d.v.w.Write(data)
}

// allowMoreTime is for work that is long but makes progress.
func (v *visit) allowMoreTime() {
	_ = http.NewResponseController(v.w).SetWriteDeadline(time.Now().Add(time.Minute)) // Where it is not supported, the server's own holds.
}

// A downloadLink is one form of a sheet that a page offers.
type downloadLink struct{ ID, Label, Address string }

func downloadLinks(path string, query url.Values) []downloadLink {
	return []downloadLink{
		{"workbook", "Excel workbook", path + ".xlsx?" + query.Encode()},
		{"download", "CSV with commas", path + ".csv?" + query.Encode()},
		{"semicolons", "CSV with semicolons", path + ".csv?separator=semicolon&" + query.Encode()},
	}
}
