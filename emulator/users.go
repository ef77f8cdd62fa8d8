package emulator

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/google/uuid"
)

// User is a person's account. It has no password: whoever opens the login page may be anyone.
type User struct {
	// ID is the sub of the user's tokens and the sso_subid of their claims. The default is a random UUID.
	ID         string `json:"id"`
	Username   string `json:"username"`
	GivenName  string `json:"given_name"`
	FamilyName string `json:"family_name"`
	Email      string `json:"email"`
	// AltUsername is made up unless set.
	AltUsername string `json:"alt_username"`
	// CustomerKeys names the companies that the user is paired with.
	CustomerKeys []string `json:"customer_keys"`
}

// invitation pairs one user with a customer.
type invitation struct {
	Code        string `json:"code"`
	CustomerKey string `json:"customer_key"`
	Used        bool   `json:"used"`
}

// CreateUser adds an account, which needs only a Username, and returns it with the gaps filled.
func (e *Emulator) CreateUser(user User) (User, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.data.createUser(user)
}

func (r *records) createUser(user User) (User, error) {
	user.Username = strings.TrimSpace(user.Username)
	if user.Username == "" {
		return User{}, errors.New("a user needs a username")
	}
	if _, taken := r.users.get(user.Username); taken {
		return User{}, fmt.Errorf("the username %q is taken", user.Username)
	}
	for _, key := range user.CustomerKeys {
		if _, found := r.customers.get(key); !found {
			return User{}, fmt.Errorf("no customer has the key %q", key)
		}
	}
	user.ID = cmp.Or(user.ID, uuid.NewString())
	user.Email = cmp.Or(user.Email, user.Username+"@example.com")
	user.AltUsername = cmp.Or(user.AltUsername, "sp"+digits(8))
	stored := user
	stored.CustomerKeys = slices.Clone(user.CustomerKeys)
	r.save(entry{User: &stored})
	return user, nil
}

// invite returns the path of a new invitation, if there is such a customer.
func (e *Emulator) invite(customerKey string) (string, bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	c, found := e.data.customers.get(customerKey)
	if !found {
		return "", false
	}
	code := rand.Text()
	e.data.save(entry{Invitation: &invitation{Code: code, CustomerKey: c.Key}})
	return "/onboarding/" + code, true
}

func (e *Emulator) user(username string) (User, bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.data.users.get(username)
}

func (r *records) companiesOf(user User) []Customer {
	var companies []Customer
	for _, key := range user.CustomerKeys {
		c, _ := r.customers.get(key)
		companies = append(companies, c)
	}
	return companies
}
