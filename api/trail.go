package api

import (
	"cmp"
	"context"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/internal/db/feed"
	"github.com/gpmbridge/gpmbridge/internal/history/trail"
	"github.com/gpmbridge/gpmbridge/internal/platform/calendar"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/models"
)

func (s *Server) events(c *gin.Context) {
	after, limit, ok := placeInTrail(c)
	if !ok {
		return
	}
	events, err := s.Store.Events(c.Request.Context(), subscriptionID(c), after, limit+1)
	if err == nil && len(events) == 0 {
		_, err = s.Store.Subscription(c.Request.Context(), subscriptionID(c))
	}
	if err != nil {
		fail(c, err)
		return
	}
	next := ""
	if len(events) > limit {
		events, next = events[:limit], strconv.FormatInt(events[limit-1].Sequence, 10)
	}
	if entries, ok := s.describe(c, events); ok {
		c.JSON(http.StatusOK, newPage(entries, next))
	}
}

type feedItem struct {
	SubscriptionID string `json:"subscription_id"`
	trail.Entry
}

func (s *Server) feed(c *gin.Context) {
	problems := models.FieldErrors{}
	filter := feed.Filter{Actor: c.Query("actor")}
	filter.Since, filter.Until = s.readTime("since", c.Query("since"), problems), s.readTime("until", c.Query("until"), problems)
	for name := range strings.FieldsFuncSeq(c.Query("type"), func(r rune) bool { return r == ',' }) {
		filter.Types = append(filter.Types, models.EventType(models.NormalID(models.Excerpt(name))))
	}
	after, began, err := s.placeInFeed(c, problems)
	if began.After(filter.Since) {
		filter.Since = began
	}
	limit := pageSize(c, problems)
	if len(problems) > 0 {
		err = problems
	}
	var page feed.Page
	if err == nil {
		page, err = filter.Read(c.Request.Context(), s.Store.Tables(), after, limit)
	}
	if err != nil {
		fail(c, err)
		return
	}
	events, next := page.Events, strconv.FormatInt(page.Next, 10)
	if !began.IsZero() {
		next += "." + strconv.FormatInt(began.UnixMicro(), 10)
	}
	ids, err := feed.GPMIDs(c.Request.Context(), s.Store.Tables(), events)
	if err != nil {
		fail(c, err)
		return
	}
	if entries, ok := s.describe(c, events); ok {
		items := make([]feedItem, len(entries))
		for i, entry := range entries {
			items[i] = feedItem{ids[entry.SubscriptionID], entry}
		}
		c.JSON(http.StatusOK, gin.H{"items": items, "next": next, "more": page.More})
	}
}

// placeInFeed reads the cursor. One that began with "now" also holds that time, since older events may yet get their place.
func (s *Server) placeInFeed(c *gin.Context, problems models.FieldErrors) (after int64, began time.Time, err error) {
	cursor := cmp.Or(c.Query("cursor"), "0")
	if strings.EqualFold(cursor, "now") {
		after, err = feed.End(c.Request.Context(), s.Store.Tables())
		return after, clock.Now(), err
	}
	position, since, hasTime := strings.Cut(cursor, ".")
	number, positionErr := strconv.ParseUint(position, 10, 63)
	micros, timeErr := strconv.ParseUint(since, 10, 56)
	if positionErr != nil || hasTime && timeErr != nil {
		problems["cursor"] = "is not one that a list gave as next"
	} else if hasTime {
		began = time.UnixMicro(int64(micros))
	}
	return int64(number), began, nil
}

// readTime takes a time, or a date for the start of that day. It is zero if none was given.
func (s *Server) readTime(name, text string, problems models.FieldErrors) time.Time {
	if text == "" {
		return time.Time{}
	}
	moment, err := calendar.ParseMoment(text, cmp.Or(s.Settings().Zone, time.UTC))
	if err != nil {
		problems[name] = err.Error()
	}
	return moment
}

// placeInTrail reads the cursor and the limit, and answers 400 itself if they are bad.
func placeInTrail(c *gin.Context) (after int64, limit int, ok bool) {
	problems := models.FieldErrors{}
	limit = pageSize(c, problems)
	if cursor := c.Query("cursor"); cursor != "" {
		var err error
		if after, err = strconv.ParseInt(cursor, 10, 64); err != nil || after < 0 {
			problems["cursor"] = "is not one that a list gave as next"
		}
	}
	if len(problems) > 0 {
		fail(c, problems)
	}
	return after, limit, len(problems) == 0
}

// describe gives events as the caller may see them, and answers by itself if it fails.
func (s *Server) describe(c *gin.Context, events []models.Event) ([]trail.Entry, bool) {
	entries, err := trail.Describe(c.Request.Context(), s.Store.Tables(), events)
	for i, entry := range entries {
		entries[i].OfferName = productsOf(c).Catalogue[entry.OfferID].Name
	}
	if role := roleOf(c); err == nil && !role.May(access.SeeAttributes) {
		err = s.redact(c.Request.Context(), role, entries)
	}
	if err != nil {
		fail(c, err)
	}
	return entries, err == nil
}

// redact takes the values of attributes out of messages.
func (s *Server) redact(ctx context.Context, role access.Role, entries []trail.Entry) error {
	ids := make([]string, len(entries))
	for i, entry := range entries {
		ids[i] = entry.SubscriptionID
	}
	about, err := feed.Attributes(ctx, s.Store.Tables(), ids)
	if err != nil {
		return err
	}
	for i, entry := range entries {
		entries[i].Message = role.Text(entry.Message, new(about[entry.SubscriptionID]))
	}
	return nil
}
