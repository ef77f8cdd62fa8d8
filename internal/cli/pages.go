package cli

import (
	"context"
	"errors"
	"fmt"
	"net/url"

	"github.com/gpmbridge/gpmbridge/internal/platform/vendorcall"
)

// errSamePage ends a reading that would never end.
var errSamePage = errors.New("the same page came twice: does a proxy drop the query?")

// A page is one part of a list in the vendor API.
type page[T any] struct {
	Items []T
	Next  string
}

// readPages returns the whole of a list, or an error.
func readPages[T any](ctx context.Context, client *vendorcall.Client, path string, query url.Values, progress *progress) ([]T, error) {
	defer progress.clear()
	var items []T
	for {
		var p page[T]
		if err := client.Get(ctx, path+"?"+query.Encode(), &p); err != nil {
			return nil, err
		}
		if items = append(items, p.Items...); p.Next == "" {
			return items, nil
		}
		if p.Next == query.Get("cursor") {
			return nil, errSamePage
		}
		query.Set("cursor", p.Next)
		progress.show(len(items), len(items)+len(p.Items), fmt.Sprintf("Read %d", len(items)))
	}
}

// showPages prints nothing unless the whole list came.
func showPages[T any](ctx context.Context, a *App, path string, query url.Values, row func(T) []string, header ...string) error {
	client, err := a.vendorClient(false)
	if err != nil {
		return err
	}
	items, err := readPages[verbatim[T]](ctx, client, path, query, a.newProgress())
	if err != nil {
		return err
	}
	return printList(a, items, header, func(item verbatim[T]) []string { return row(item.fields) })
}
