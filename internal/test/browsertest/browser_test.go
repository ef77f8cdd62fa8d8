package browsertest

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTabsFillFormsShareCookiesAndGoBack(t *testing.T) {
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if name := r.FormValue("name"); name != "" {
			http.SetCookie(w, &http.Cookie{Name: "name", Value: name})
		}
		fmt.Fprintf(w, `<!doctype html><h1>Hello %s</h1><form><input name=name><button>Send</button></form>`, r.FormValue("name"))
	}))
	defer site.Close()
	pictures := t.TempDir()
	t.Setenv("SCREENSHOTS", pictures)

	tab := Open(t)
	tab.Go(site.URL)
	tab.Fill("input", "Ada")
	tab.Follow("button")
	require.Equal(t, "Hello Ada", tab.Text("h1"))
	require.Equal(t, site.URL+"/?name=Ada", tab.WaitURL(site.URL))

	other := tab.NewTab()
	other.Go(site.URL)
	require.Equal(t, "name=Ada", other.Eval("document.cookie"))

	tab.Screenshot("hello")
	require.FileExists(t, filepath.Join(pictures, "hello.png"))
	tab.Back()
	require.Equal(t, "Hello", tab.Eval("location.search ? null : document.querySelector('h1').innerText"))
}

type verdicts struct {
	testing.TB
	given string
}

func (v *verdicts) Fatal(...any) { v.given += "fail " }
func (v *verdicts) Skip(...any)  { v.given += "skip " }

func TestWithoutChromiumATestSkipsButFailsInCI(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	for ci, want := range map[string]string{"": "^skip", "true": "^fail"} {
		t.Setenv("CI", ci)
		seen := &verdicts{TB: t}
		findChromium(seen)
		require.Regexp(t, want, seen.given)
	}
}
