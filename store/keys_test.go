package store_test

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/models"
)

func key(letter string) string {
	return base64.StdEncoding.EncodeToString([]byte(strings.Repeat(letter, 32)))
}

func (b *bench) sql(use func(*gorm.DB) error) {
	require.NoError(b.t, b.Tables().Transact(b.t.Context(), use))
}

// everything is all that every table holds, and for SQLite the bytes of its files too.
func (b *bench) everything() string {
	var all strings.Builder
	b.sql(func(tx *gorm.DB) error {
		tables, err := tx.Migrator().GetTables()
		for _, table := range tables {
			var rows []map[string]any
			require.NoError(b.t, tx.Raw("SELECT * FROM "+table).Scan(&rows).Error)
			fmt.Fprintf(&all, "%s: %s\n", table, rows)
		}
		return err
	})
	if path, isFile := strings.CutPrefix(b.url, "sqlite:"); isFile {
		// Another process reads them, since closing a file here would drop this one's locks on it.
		bytes, _ := exec.Command("cat", path, path+"-wal").Output()
		all.Write(bytes)
	}
	return all.String()
}

// withSecrets makes a subscription with one secret among its attributes, and another in a verdict.
func (b *bench) withSecrets(business string) string {
	id := b.start(orderOf(business), newRequest())
	b.apply(id, func(l *models.Ledger) error {
		require.NoError(b.t, l.SetAttributes("ops", map[string]string{"first": "hunter1"}))
		return l.Complete("ops", l.Open[0], map[string]string{"second": "hunter2"})
	})
	return id
}

func TestAttributesAreEncryptedUnderAKeyThatRotates(t *testing.T) {
	t.Parallel()
	onEachEngine(t, func(t *testing.T, b *bench) {
		rekey := func(keys ...string) int {
			require.NoError(t, b.UseKeys(t.Context(), keys))
			count, err := b.Rekey(t.Context(), func(int) {})
			require.NoError(t, err)
			return count
		}
		inTheClear := b.withSecrets("1")
		require.Contains(t, b.everything(), "hunter2")
		assert.Equal(t, 1, rekey(key("a")))
		encrypted := b.withSecrets("2")
		assert.False(t, strings.Contains(b.everything(), "hunter"))

		for _, wrong := range [][]string{nil, {key("b")}} {
			assert.ErrorContains(t, b.UseKeys(t.Context(), wrong), "encryption_keys lacks")
		}
		_, err := open(t, b.url).Update(t.Context(), encrypted, func(l *models.Ledger) error { return l.Retry("ops") })
		assert.ErrorContains(t, err, "encryption_keys lacks")

		require.NoError(t, b.UseKeys(t.Context(), []string{key("b"), key("a")}))
		interrupted, interrupt := context.WithCancel(t.Context())
		defer interrupt()
		_, err = b.Rekey(interrupted, func(int) { interrupt() })
		require.Error(t, err)
		rekey(key("b"), key("a"))
		assert.Zero(t, rekey(key("b")))
		for _, id := range []string{inTheClear, encrypted} {
			assert.Equal(t, map[string]string{"first": "hunter1", "second": "hunter2"}, b.provision(id).Attributes)
		}
	})
}

func TestEncryptedAttributesAreBoundToTheirSubscription(t *testing.T) {
	t.Parallel()
	b := open(t, testenv.SQLite(t))
	require.NoError(t, b.UseKeys(t.Context(), []string{key("a")}))
	mine, theirs := b.withSecrets("1"), b.withSecrets("2")
	var stolen string
	b.sql(func(tx *gorm.DB) error {
		require.NoError(t, tx.Raw("SELECT attributes FROM subscriptions WHERE id = ?", theirs).Scan(&stolen).Error)
		return tx.Exec("UPDATE subscriptions SET attributes = ? WHERE id = ?", stolen, mine).Error
	})
	_, err := b.Subscription(t.Context(), mine)
	assert.ErrorContains(t, err, "are another's")
	assert.False(t, json.Valid([]byte(stolen)), "the first release must fail to read it, or it would send it on")
}

func TestNothingIsWrittenUnderAKeyThatRekeyHasRetired(t *testing.T) {
	t.Parallel()
	onEachEngine(t, func(t *testing.T, b *bench) {
		ctx, missedOne, missedBoth := t.Context(), open(t, b.url), open(t, b.url)
		require.NoError(t, missedBoth.UseKeys(ctx, []string{key("a")}))
		require.NoError(t, missedOne.UseKeys(ctx, []string{key("a"), key("b")}))
		require.NoError(t, b.UseKeys(ctx, []string{key("b"), key("a")}))
		before := missedOne.withSecrets("1")
		_, err := b.Rekey(ctx, func(int) {})
		require.NoError(t, err)

		after, plain := missedOne.withSecrets("2"), missedBoth.start(orderOf("3"), newRequest())
		_, err = missedBoth.Update(ctx, plain, func(l *models.Ledger) error { return l.SetAttributes("ops", map[string]string{"a": "b"}) })
		assert.ErrorContains(t, err, "retired")
		require.NoError(t, b.UseKeys(ctx, []string{key("b")}))
		for _, id := range []string{before, after} {
			assert.Equal(t, "hunter2", b.provision(id).Attributes["second"])
		}
	})
}

func TestRekeyWaitsForAnImportThatWritesUnderTheOldKey(t *testing.T) {
	t.Parallel()
	b := open(t, testenv.Postgres(t))
	importing := open(t, b.url)
	require.NoError(t, importing.UseKeys(t.Context(), []string{key("a")}))
	require.NoError(t, b.UseKeys(t.Context(), []string{key("b"), key("a")}))
	waits, rekeyed := make(chan struct{}, 100), make(chan error)
	_, err := importing.Tables().Import(t.Context(), func(in tables.Importer) error {
		err := in.Insert([]*models.Subscription{{ID: "imported", Status: models.Active, Plan: planFor(), Attributes: map[string]string{"a": "b"}}})
		go func() {
			_, err := b.Rekey(tables.WithProgress(t.Context(), func(int, int) { waits <- struct{}{} }), func(int) {})
			rekeyed <- err
		}()
		<-waits
		b.withSecrets("an order meanwhile")
		return err
	})
	require.NoError(t, err)
	require.NoError(t, <-rekeyed)
	require.NoError(t, b.UseKeys(t.Context(), []string{key("b")}))
	_, err = b.Subscription(t.Context(), "imported")
	assert.NoError(t, err)
}
