package api

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/gpmbridge/gpmbridge/models"
)

const cleanOrder = `{"market":"CZ","business_id":"0123","company_key":"k","offer_id":"ab-1","capabilities":[],"outlets":["M1","m2"],"gateways":[]}`

func changed(old, replacement string) string { return strings.Replace(cleanOrder, old, replacement, 1) }

func sameOrders(t testing.TB) map[string]string {
	utf16, err := unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(cleanOrder)
	require.NoError(t, err)
	return map[string]string{
		"a byte-order mark":     "\ufeff" + cleanOrder + "\r\n",
		"UTF-16":                utf16,
		"a lower-case market":   changed("CZ", "cz"),
		"an upper-case offer":   changed("ab-1", "AB-1"),
		"an upper-case name":    changed("business_id", "Business_ID"),
		"the other name":        changed("company_key", "customer_key"),
		"one name empty":        changed(`"company_key"`, `"company_key":"","customer_key"`),
		"a null list":           changed(`"gateways":[]`, `"gateways":null`),
		"a missing list":        changed(`,"gateways":[]`, ""),
		"an unknown field":      changed("{", `{"colour":{"deep":[1]},`),
		"order and repeats":     changed(`"M1","m2"`, `"m2","M1","m2"`),
		"space around a number": changed("0123", " 0123 "),
	}
}

func badOrders() map[string][]string {
	return map[string][]string{
		``:                         {"business_id", "company_key", "market", "offer_id"},
		`{"market":`:               {"body"},
		`[]`:                       {"body"},
		`null`:                     {"body"},
		cleanOrder + "x":           {"body"},
		changed("M1", "\xff"):      {"body"},
		changed("CZ", "CZE"):       {"market"},
		changed("CZ", "1Z"):        {"market"},
		changed(`"0123"`, "123"):   {"business_id"},
		changed("0123", `a\u0000`): {"business_id"},
		changed(`"k"`, "null"):     {"company_key"},
		changed("ab-1", " "):       {"offer_id"},
		changed("ab-1", strings.Repeat("é", 257)):     {"offer_id"},
		changed(`["M1","m2"]`, `"M1"`):                {"outlets"},
		changed(`"M1"`, "1"):                          {"outlets"},
		changed(`"M1"`, "null"):                       {"outlets"},
		changed(`"M1",`, strings.Repeat(`"M",`, 1e4)): {"outlets"},
	}
}

func TestOrdinaryDifferencesBetweenSendersMeanNothing(t *testing.T) {
	want := models.Order{Market: "CZ", BusinessID: "0123", CompanyKey: "k", Plan: models.NewPlan("ab-1", models.Items{Outlets: []string{"M1", "m2"}})}
	for name, text := range sameOrders(t) {
		order, err := parseBody([]byte(text)).order()
		require.NoError(t, err, name)
		assert.Equal(t, want, order, name)
	}
}

func TestEachBadFieldIsNamed(t *testing.T) {
	for text, fields := range badOrders() {
		_, err := parseBody([]byte(text)).order()
		var problems models.FieldErrors
		require.ErrorAs(t, err, &problems, fmt.Sprintf("%.80s", text))
		assert.Equal(t, fields, slices.Sorted(maps.Keys(problems)), fmt.Sprintf("%.80s", text))
	}
}

func FuzzOrder(f *testing.F) {
	for _, text := range slices.Concat(slices.Collect(maps.Values(sameOrders(f))), slices.Collect(maps.Keys(badOrders()))) {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		order, err := parseBody(text).order()
		if err != nil {
			require.ErrorAs(t, err, new(models.FieldErrors))
			return
		}
		for _, value := range slices.Concat([]string{order.Market, order.BusinessID, order.CompanyKey, order.Plan.OfferID}, order.Plan.Capabilities, order.Plan.MIDs()) {
			require.True(t, value != "" && utf8.ValidString(value) && !strings.ContainsRune(value, 0), "the store cannot keep %q", value)
			require.LessOrEqual(t, utf8.RuneCountInString(value), maxValue)
		}
		written, err := json.Marshal(order.Plan)
		require.NoError(t, err)
		require.Equal(t, order.Plan, parseBody(written).plan(), "a plan in normal form stays as it is")
	})
}
