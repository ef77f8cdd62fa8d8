package compat

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// A scene takes one subscription, whose business id is its name, down one path, and leaves it in a status.
// Once the faults have gone and people have done their part, it ends in another.
type scene struct {
	name       string
	moves      string
	left, ends models.Status
}

// A move is a request, what the backend or GPM does from then on, or a wait.
var scenes = []scene{
	{"active", "start settled", models.Active, models.Active},
	{"suspended", "start settled suspend settled", models.Suspended, models.Suspended},
	{"paused", "start settled pause settled resume settled pause settled", models.Paused, models.Paused},
	{"ceased", "start settled change settled cease settled", models.Ceased, models.Ceased},
	{"woken-after-its-end", "start settled cease settled start settled", models.Ceased, models.Ceased},
	{"refused-start", "refuse start settled", models.Ceased, models.Ceased},
	{"start-overtaken", "fail start retrying work cease settled", models.Ceased, models.Ceased},
	{"retried", "fail start retrying work settled", models.Active, models.Active},
	{"slow", "dawdle start settled", models.Active, models.Active},
	{"completed-later", "defer start waiting complete settled", models.Active, models.Active},
	{"dismissed", "start settled refuse change waiting dismiss settled", models.Active, models.Active},
	{"continued", "defer start waiting many work complete settled", models.Active, models.Active},
	{"start-failing", "fail start retrying", models.Activating, models.Active},
	{"start-deferred", "defer start waiting", models.Activating, models.Active},
	{"start-held", "start-held waiting", models.Activating, models.Active},
	{"change-failing", "start settled fail change retrying change retrying", models.Modifying, models.Active},
	{"change-refused", "start settled suspend settled refuse change waiting", models.Modifying, models.Suspended},
	{"change-passed", "start settled refuse change waiting work suspend passed", models.Modifying, models.Suspended},
	{"resend-failing", "start settled suspend settled fail resend retrying", models.Suspended, models.Suspended},
	{"cease-failing", "start settled fail cease retrying", models.Ceasing, models.Ceased},
	{"cease-resent", "start settled cease settled fail resend retrying", models.Ceased, models.Ceased},
	{"paused-until", "start settled pause-until settled", models.Paused, models.Paused},
	{"report-owed", "gpm-down start unreported suspend unreported", models.Suspended, models.Suspended},
}

// encryptionKey has the recorded databases hold encrypted attributes, from format 2 on.
const encryptionKey = "YSBrZXkgZm9yIHRoZSByZWNvcmRlZCBmb3JtYXRzLi4="

// A stage is a service on which scenes are played. Slovakia's GPM can be down while the Czech one is up.
type stage struct {
	*testrig.Rig
	czech, slovak *emulator.Emulator
	backendDoes   sync.Map
}

func newStage(t *testing.T, database string) *stage {
	s := &stage{
		czech:  testrig.NewEmulator(t, emulator.Config{AcceptUnknown: true}),
		slovak: testrig.NewEmulator(t, emulator.Config{AcceptUnknown: true, Location: "sk"}),
	}
	s.Rig = testrig.Prepare(t, testrig.On(database), func(cfg *config.Config) {
		cfg.GPM.Locations = map[gpm.Location]config.Location{gpm.CZ: testrig.LocationOf(s.czech), gpm.SK: testrig.LocationOf(s.slovak)}
		cfg.EncryptionKeys = []config.Secret{config.NewSecret(encryptionKey)}
		cfg.Offers = models.Catalogue{"plain": {Pausable: true}, "vetted": {Approval: true}}
	})
	s.Backend.AnswerBy(func(_ context.Context, event backend.Event) (backend.Result, error) {
		switch does, _ := s.backendDoes.Load(event.Subscription.BusinessID); does {
		case "fail":
			return backend.Result{}, errors.New("out of order")
		case "refuse":
			return backend.Result{}, &backend.Refusal{Reason: "Not sold."}
		case "defer":
			return backend.Result{Later: true}, nil
		case "dawdle":
			time.Sleep(1500 * time.Millisecond)
		}
		return backend.Result{Attributes: map[string]string{"tenant": event.Subscription.BusinessID}}, nil
	})
	return s
}

// ask sends one of a scene's requests. Each has the same RequestID and body in every release.
func (s *stage) ask(c scene, method, path, outlet string) string {
	caller, offer := s.czech, "plain"
	if strings.Contains(c.moves, "gpm-down") {
		caller = s.slovak
	}
	if strings.Contains(c.moves, "start-held") {
		offer = "vetted"
	}
	body := fmt.Sprintf(`{"market": "CZ", "business_id": %q, "company_key": "key", "offer_id": %q, "outlets": [%q]}`, c.name, offer, outlet)
	reply := s.Send(method, s.Service.URL()+"/subscriptions"+path, caller.CallerToken(), body, "RequestID", "request-1")
	require.Contains(s.T, []int{http.StatusOK, http.StatusCreated}, reply.Status, reply.Text)
	return reply.JSON["subscription_id"].(string)
}

func (s *stage) play(c scene) (id string) {
	waits := map[string]func(*models.Subscription) bool{
		"settled":    func(s *models.Subscription) bool { return s.WaitingSince == nil },
		"waiting":    func(s *models.Subscription) bool { return s.Open[0].State != models.Pending },
		"retrying":   func(s *models.Subscription) bool { return s.Open[0].Attempts >= 2 && s.CallLease == nil },
		"passed":     func(s *models.Subscription) bool { return s.Settled == models.Suspended },
		"unreported": func(s *models.Subscription) bool { return len(s.Open) == 0 && s.Report.Attempts >= 2 },
	}
	for i, move := range strings.Fields(c.moves) {
		switch move {
		case "start", "start-held":
			id = s.ask(c, http.MethodPost, "", "Šťastná koala")
		case "change":
			s.ask(c, http.MethodPut, "/"+id, fmt.Sprint("MID", i))
		case "many":
			for n := range 110 {
				s.ask(c, http.MethodPut, "/"+id, fmt.Sprint("MID", n))
			}
		case "cease":
			s.ask(c, http.MethodDelete, "/"+id, "")
		case "suspend", "pause", "resume", "dismiss", "resend":
			require.Equal(s.T, http.StatusAccepted, s.AsAdmin(http.MethodPost, "/v1/subscriptions/"+id+"/"+move, "").Status)
		case "pause-until":
			require.Equal(s.T, http.StatusAccepted, s.AsAdmin(http.MethodPost, "/v1/subscriptions/"+id+"/pause", `{"until": "2199-01-01"}`).Status)
		case "complete":
			require.Equal(s.T, http.StatusOK, s.AsAdmin(http.MethodPost, "/v1/operations/"+s.Subscription(id).Open[0].ID+"/complete", "").Status)
		case "work", "fail", "refuse", "defer", "dawdle":
			s.backendDoes.Store(c.name, move)
		case "gpm-down":
			require.NoError(s.T, s.slovak.AddFault(emulator.Fault{On: emulator.Reports, Effect: emulator.Fail}))
		default:
			s.Until(id, c.name+" to be "+move, waits[move])
		}
	}
	require.Equal(s.T, c.left, s.Subscription(id).Status, c.name)
	return id
}
