package emulator

import (
	"net/http"
	"slices"
)

func (e *Emulator) showInvitation(w http.ResponseWriter, r *http.Request) error {
	e.mu.Lock()
	_, c, err := e.data.openInvitation(r.PathValue("code"))
	e.mu.Unlock()
	if err != nil {
		return err
	}
	e.render(w, http.StatusOK, "invitation", object{"Customer": c, "Accounts": e.accounts()})
	return nil
}

func (e *Emulator) acceptInvitation(w http.ResponseWriter, r *http.Request) error {
	newUser := User{Username: r.PostFormValue("username"), GivenName: r.PostFormValue("given_name"), FamilyName: r.PostFormValue("family_name")}
	s, err := e.pair(r.PathValue("code"), r.PostFormValue("existing"), newUser)
	if err != nil {
		return err
	}
	e.startSession(w, s)
	return backToShop(w, r, s.customerKey)
}

// pair uses an invitation up, for the existing user of that name or else for a new one.
func (e *Emulator) pair(code, existing string, newUser User) (session, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	invited, c, err := e.data.openInvitation(code)
	if err != nil {
		return session{}, err
	}
	user, found := e.data.users.get(existing)
	if existing == "" {
		if user, err = e.data.createUser(newUser); err != nil {
			return session{}, refuse(http.StatusBadRequest, "The account was not created: %v.", err)
		}
	} else if !found {
		return session{}, refuse(http.StatusNotFound, "There is no such user.")
	}
	if !slices.Contains(user.CustomerKeys, c.Key) {
		user.CustomerKeys = slices.Concat(user.CustomerKeys, []string{c.Key})
		e.data.save(entry{User: &user})
	}
	invited.Used = true
	e.data.save(entry{Invitation: &invited})
	return session{username: user.Username, customerKey: c.Key}, nil
}

func (r *records) openInvitation(code string) (invitation, Customer, error) {
	invited, found := r.invitations.get(code)
	if !found || invited.Used {
		return invited, Customer{}, refuse(http.StatusNotFound, "This invitation is unknown or has been used.")
	}
	c, _ := r.customers.get(invited.CustomerKey)
	return invited, c, nil
}
