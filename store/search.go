package store

import (
	"cmp"
	"database/sql"
	"encoding/json"
	"slices"
	"unicode"
	"unicode/utf8"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
)

const (
	// A shorter start of an id would match a good part of all there are.
	shortestIDStart = 4
	longestSearch   = 1000
)

// A MID that is ordered but not yet provisioned is in no index, so the last two lines read the plans in progress.
const byWholeID = `
	SELECT id FROM subscriptions WHERE id = @id OR lower(business_id) = @id OR lower(business_id) = @bare OR lower(company_key) = @id
	UNION SELECT subscription_id FROM operations WHERE id = @id
	UNION SELECT subscription_id FROM mids WHERE mid = @text
	UNION SELECT subscription_id FROM events WHERE request_id <> '' AND lower(request_id) = @id
	UNION SELECT id FROM subscriptions WHERE status = 'ACTIVATING' AND plan LIKE @inPlan ESCAPE '!'
	UNION SELECT s.id FROM subscriptions s JOIN operations o ON o.subscription_id = s.id
		WHERE s.status IN ('ACTIVATING', 'MODIFYING') AND o.ended_at IS NULL AND o.plan LIKE @inPlan ESCAPE '!'`

// SQLite takes CROSS JOIN for an order, and uses an index on lower() only if || takes the other side's affinity away.
const byName = `SELECT s.id FROM companies c CROSS JOIN subscriptions s
	WHERE lower(s.business_id) = c.business_id || '' AND s.location = c.location AND @named`

const hasTrigrams = `gpmbridge_trigrams(c.words) @> gpmbridge_trigrams(CAST(? AS text) COLLATE "C")`

func lacksTrigram(spellings []string) bool {
	return slices.ContainsFunc(spellings, func(word string) bool { return utf8.RuneCountInString(word) < 3 })
}

const byStartOfID = `
	UNION ALL SELECT id FROM subscriptions WHERE id >= @id AND id < @past
	UNION ALL SELECT id FROM subscriptions WHERE lower(business_id) >= @id AND lower(business_id) < @past
	UNION ALL SELECT id FROM subscriptions WHERE lower(company_key) >= @id AND lower(company_key) < @past
	UNION ALL SELECT subscription_id FROM operations WHERE id >= @id AND id < @past
	UNION ALL SELECT subscription_id FROM mids WHERE mid >= @text AND mid < @pastText
	UNION ALL SELECT subscription_id FROM events WHERE request_id <> '' AND lower(request_id) >= @id AND lower(request_id) < @past`

const byStartOfSpacedID = `
	UNION ALL SELECT id FROM subscriptions WHERE lower(business_id) >= @bare AND lower(business_id) < @pastBare`

// search narrows a query of subscriptions. A whole id finds just what has it; any other text is part of a name, or the start of an id.
func search(db *gorm.DB, text string) *gorm.DB {
	if len(text) > longestSearch {
		return db.Where("1 = 0")
	}
	quoted, _ := json.Marshal(text) // A string always marshals.
	const last = string(unicode.MaxRune)
	bare := cmp.Or(tables.WithoutSpaces(text), text)
	values := []any{
		sql.Named("text", text), sql.Named("pastText", text+last), sql.Named("id", tables.Lower(text)), sql.Named("past", tables.Lower(text)+last),
		sql.Named("inPlan", tables.Containing(string(quoted))), sql.Named("named", tables.NamedLike(text)),
		sql.Named("bare", bare), sql.Named("pastBare", bare+last),
	}
	var isWholeID bool
	if err := db.Session(&gorm.Session{NewDB: true}).Raw("SELECT EXISTS ("+byWholeID+")", values...).Scan(&isWholeID).Error; err != nil {
		failed := db.Where("1 = 0")
		_ = failed.AddError(err) // The query returns it.
		return failed
	}
	matches := byName
	if words := slices.DeleteFunc(tables.Spellings(text), lacksTrigram); db.Name() == "postgres" && len(words) > 0 {
		matches += " AND @trigrams"
		values = append(values, sql.Named("trigrams", tables.EveryWord(words, hasTrigrams, func(spelling string) string { return spelling })))
	}
	if len(bare) >= shortestIDStart && len(bare) < len(text) {
		matches += byStartOfSpacedID
	}
	switch {
	case isWholeID:
		matches = byWholeID
	case len(text) >= shortestIDStart:
		matches += byStartOfID
	}
	return db.Where("id IN ("+matches+")", values...)
}
