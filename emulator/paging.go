package emulator

import (
	"fmt"
	"net/http"
	"strconv"
)

const (
	defaultPageSize = 20
	maxPageSize     = 100
)

// paged answers with the part of a list that the request's limit and offset choose.
func paged[T any](baseURL string, r request, all []T, render func(T) object) reply {
	limit, limitOK := queryNumber(r, "limit", defaultPageSize)
	offset, offsetOK := queryNumber(r, "offset", 0)
	if !limitOK || !offsetOK || limit == 0 {
		return r.fail(http.StatusBadRequest, "limit must be a whole number from 1, and offset one from 0")
	}
	limit, offset = min(limit, maxPageSize), min(offset, len(all))
	end := min(offset+limit, len(all))
	results := []object{}
	for _, item := range all[offset:end] {
		results = append(results, render(item))
	}
	link := func(offset int) string {
		return fmt.Sprintf("%s%s?limit=%d&offset=%d", baseURL, r.URL.EscapedPath(), limit, offset)
	}
	body := object{"count": len(all), "next": nil, "previous": nil, "results": results}
	if end < len(all) {
		body["next"] = link(end)
	}
	if offset > 0 {
		body["previous"] = link(max(0, offset-limit))
	}
	return success(body)
}

func queryNumber(r request, name string, fallback int) (int, bool) {
	text := r.URL.Query().Get(name)
	if text == "" {
		return fallback, true
	}
	number, err := strconv.Atoi(text)
	return number, err == nil && number >= 0
}
