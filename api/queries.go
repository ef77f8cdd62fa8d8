package api

import (
	"fmt"
	"net/http"
	"strconv"

	"github.com/gin-gonic/gin"

	"github.com/gpmbridge/gpmbridge/internal/history/companies"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

const (
	defaultPageSize = 100
	maxPageSize     = 1000
)

func (s *Server) show(c *gin.Context) {
	subscription, err := s.Store.Subscription(c.Request.Context(), subscriptionID(c))
	if err != nil {
		fail(c, err)
	} else if views, ok := s.namedViews(c, subscription); ok {
		c.JSON(http.StatusOK, views[0])
	}
}

// namedViews have their companies' names. It answers by itself if it fails.
func (s *Server) namedViews(c *gin.Context, subscriptions ...*models.Subscription) ([]subscriptionView, bool) {
	names, err := companies.NamesOf(c.Request.Context(), s.Store.Tables(), subscriptions...)
	if err != nil {
		fail(c, err)
		return nil, false
	}
	views := viewsOf(c, subscriptions)
	for i, name := range names {
		views[i].CompanyName = name
	}
	return views, true
}

func showAs(c *gin.Context, status int, subscription *models.Subscription, err error) {
	if err != nil {
		fail(c, err)
		return
	}
	c.Set(subscriptionKey, subscription.ID)
	c.JSON(status, viewOf(c, subscription))
}

func (s *Server) list(c *gin.Context) {
	problems := models.FieldErrors{}
	filter, limit := s.readFilter(c.Query, problems), pageSize(c, problems)
	if len(problems) > 0 {
		fail(c, problems)
		return
	}
	page, err := s.Store.List(c.Request.Context(), filter, c.Query("cursor"), limit)
	if err != nil {
		fail(c, err)
		return
	}
	if views, ok := s.namedViews(c, page.Items...); ok {
		c.JSON(http.StatusOK, newPage(views, page.Next))
	}
}

func companyFilter(given func(name string) string) store.Filter {
	return store.Filter{BusinessID: given("business_id"), CompanyKey: given("company_key"), MID: given("mid"), Market: given("market")}
}

func (s *Server) readFilter(given func(name string) string, problems models.FieldErrors) store.Filter {
	filter := companyFilter(given)
	filter.Search, filter.Location = given("search"), given("location")
	var err error
	if status := given("status"); status != "" {
		if filter.Status, err = models.ParseStatus(status); err != nil {
			problems["status"] = err.Error()
		}
	}
	filter.Attention, filter.Refused = readFlag("attention", given("attention"), problems), readFlag("refused", given("refused"), problems)
	filter.CompletedSince = s.readTime("completed_since", given("completed_since"), problems)
	filter.CompletedUntil = s.readTime("completed_until", given("completed_until"), problems)
	return filter
}

func readFlag(name, text string, problems models.FieldErrors) bool {
	set, err := strconv.ParseBool(text)
	if err != nil && text != "" {
		problems[name] = "must be true or false"
	}
	return set
}

func pageSize(c *gin.Context, problems models.FieldErrors) int {
	if c.Query("limit") == "" {
		return defaultPageSize
	}
	limit, err := strconv.Atoi(c.Query("limit"))
	if err != nil || limit < 1 || limit > maxPageSize {
		problems["limit"] = fmt.Sprintf("must be a number from 1 to %d", maxPageSize)
	}
	return limit
}
