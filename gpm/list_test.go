package gpm_test

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/gpm"
)

// onePerPage serves companies 0, 1 and 2, with links that begin with root.
func onePerPage(root string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		offset, _ := strconv.Atoi(r.URL.Query().Get("offset"))
		next := fmt.Sprintf(`"%s?offset=%d"`, strings.ReplaceAll(root, "HOST", r.Host), offset+1)
		if offset == 2 {
			next = "null"
		}
		fmt.Fprintf(w, `{"count": 3, "next": %s, "results": [{"business_id": "%d"}]}`, next, offset)
	}
}

func TestAListFollowsEveryPageHoweverItsLinksAreSpelled(t *testing.T) {
	for _, root := range []string{"http://HOST/v1/companies", "https://HOST/v1/companies", "/v1/companies", "", "http://localhost:9/v1/companies"} {
		var progress []string
		s := newStub(t, onePerPage(root), func(c *gpm.Config) {
			c.OnPage = func(read, total int) { progress = append(progress, fmt.Sprintf("%d/%d", read, total)) }
		})
		companies, err := collect(s.client.Companies(t.Context()))
		if strings.Contains(root, "localhost") {
			assert.ErrorContains(t, err, "leads to another host")
			continue
		}
		require.NoError(t, err)
		assert.Equal(t, []gpm.Company{{BusinessID: "0"}, {BusinessID: "1"}, {BusinessID: "2"}}, companies)
		assert.Equal(t, []string{"1/3", "2/3", "3/3"}, progress)
	}
}

func TestALinkToThePortalIsFollowedOnTheAPI(t *testing.T) {
	portal := newStub(t, answer(404, ""))
	s := newStub(t, onePerPage(portal.url+"/v1/companies"), func(c *gpm.Config) { c.Endpoints.BaseURL = portal.url })
	companies, err := collect(s.client.Companies(t.Context()))
	require.NoError(t, err)
	assert.Len(t, companies, 3)
	assert.Empty(t, portal.seen())
}

func TestAListReadsNoFurtherThanItsCaller(t *testing.T) {
	s := newStub(t, onePerPage(""))
	for _, err := range s.client.Companies(t.Context()) {
		require.NoError(t, err)
		break
	}
	assert.Len(t, s.seen(), 1)
}

func TestAListThatCannotBeReadToItsEndFails(t *testing.T) {
	page := func(next, id string) http.HandlerFunc {
		return answer(200, fmt.Sprintf(`{"count": 9, "next": %q, "results": [{"business_id": %q}]}`, next, id))
	}
	for want, handler := range map[string]http.HandlerFunc{
		"in a loop":        inTurn(page("?p=2", "a"), page("?p=3", "b"), page("?p=2", "c")),
		"does not advance": inTurn(page("?p=2", "a"), page("?p=3", "a")),
		"not an address":   page("http://[", "a"),
		"has no results":   answer(200, `{"message": "SUCCESS"}`),
		"404":              inTurn(page("?p=2", "a"), answer(404, "")),
	} {
		_, err := collect(newStub(t, handler).client.Companies(t.Context()))
		assert.ErrorContains(t, err, want)
	}
}

func TestAnEmptyListIsNoError(t *testing.T) {
	for _, body := range []string{`{"count": 0, "results": []}`, `{"count": 0, "results": null}`, "\uFEFF" + `{"results": []}`} {
		companies, err := collect(newStub(t, answer(200, body)).client.Companies(t.Context()))
		require.NoError(t, err)
		assert.Empty(t, companies)
	}
}
