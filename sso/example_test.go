package sso_test

import (
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/sso"
)

func Example() {
	signIns, err := sso.New(sso.Config{
		PublicURL: "https://app.example.com",
		AppURL:    "https://app.example.com/signed-in",
		Start:     gpm.EndpointsFor(gpm.UAT1, gpm.Global),
		Realms:    []sso.Realm{{Endpoints: gpm.EndpointsFor(gpm.UAT1, gpm.CZ), ClientID: "my-app", ClientSecret: "its secret"}},
		Keys:      []sso.Key{{CAuth: "my-key", Key: "32-characters-as-GPM-issued-them"}},
		Store:     &sso.MemoryStore{},
	})
	if err != nil {
		log.Fatal(err)
	}
	app := http.NewServeMux()
	app.Handle("/sso/", signIns)
	app.HandleFunc("GET /signed-in", func(w http.ResponseWriter, r *http.Request) {
		// Compare the query's state with the visitor's own session first.
		signIn, err := signIns.Redeem(r.Context(), r.FormValue("code"))
		if err != nil {
			http.Error(w, "Please sign in again.", http.StatusForbidden)
			return
		}
		log.Printf("start a session for %q of %q", signIn.User.Subject, signIn.BusinessID)
	})

	visit := httptest.NewRecorder()
	app.ServeHTTP(visit, httptest.NewRequest(http.MethodGet, "/sso/login?state=basket-7", nil))
	next, _ := visit.Result().Location()
	fmt.Println(next.Host, next.Path, next.Query().Get("cauth"))
	// Output: uat1.mygp.global /discovery my-key
}
