package nats

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/pulsegraph/pulsegraph/engine/ward/subject"
	"golang.org/x/crypto/bcrypt"
)

// Grant describes one user of a ward.
type Grant struct {
	Name string
	Ward string

	// Role is "sensor" (sends the samples of one bed), "monitor" (reads), "station" (reads, acknowledges
	// alarms and sends cuff readings) or "operator" (everything in the ward).
	Role string
	Bed  string // a sensor's
}

type accessFile struct {
	Authorization struct {
		Users []user `json:"users"`
	} `json:"authorization"`
}

type user struct {
	User        string `json:"user"`
	Password    string `json:"password"`
	Permissions struct {
		Publish   rules `json:"publish"`
		Subscribe rules `json:"subscribe"`
	} `json:"permissions"`
}

type rules struct {
	Allow []string `json:"allow"`
	Deny  []string `json:"deny,omitempty"`
}

// AddTo adds the user to the text of an access file, in place of any of the same name, and returns
// the new text and a new password. The file is NATS configuration, and holds only the password's hash.
func (g Grant) AddTo(file []byte) (updated []byte, password string, err error) {
	var access accessFile
	if len(file) > 0 {
		d := json.NewDecoder(bytes.NewReader(file))
		if d.DisallowUnknownFields(); d.Decode(&access) != nil {
			return nil, "", errors.New("it is not a file that grant wrote; keep users in a file of their own, and include that in your configuration")
		}
	}
	u := user{User: g.Name}
	if u.Permissions.Publish, err = g.publishes(); err != nil {
		return nil, "", err
	}
	u.Permissions.Subscribe.Allow = []string{inbox(g.Name) + ".>"}
	if g.Role != "sensor" {
		u.Permissions.Subscribe.Allow = append(u.Permissions.Subscribe.Allow, subject.Prefix(g.Ward)+subject.Rest)
	}
	password = rand.Text()
	hash, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.MinCost) // 128 random bits need no stretching
	if err != nil {
		return nil, "", err
	}
	u.Password = string(hash)
	users := &access.Authorization.Users
	*users = append(slices.DeleteFunc(*users, func(other user) bool { return other.User == g.Name }), u)
	var text bytes.Buffer
	e := json.NewEncoder(&text)
	e.SetEscapeHTML(false) // NATS does not read \u003e
	e.SetIndent("", "  ")
	err = e.Encode(access)
	return text.Bytes(), password, err
}

func (g Grant) publishes() (rules, error) {
	if err := errors.Join(ward.CheckID("a user", g.Name), ward.CheckID("a ward", g.Ward)); err != nil {
		return rules{}, err
	}
	if (g.Role == "sensor") != (g.Bed != "") {
		return rules{}, errors.New("a sensor, and only a sensor, is tied to a bed with --bed")
	}
	prefix := subject.Prefix(g.Ward)
	api := func(verbs ...string) (subjects []string) {
		for _, kind := range []string{subject.In, subject.Out, subject.State, subject.Graph} {
			for _, verb := range verbs {
				subjects = append(subjects, "$JS.API."+fmt.Sprintf(verb, streamName(g.Ward, kind)))
			}
		}
		return subjects
	}
	reads := api("STREAM.INFO.%s", "STREAM.MSG.GET.%s", "CONSUMER.CREATE.%s.>", "CONSUMER.MSG.NEXT.%s.*")
	switch g.Role {
	case "sensor":
		return rules{Allow: []string{prefix + subject.Input(g.Bed, subject.Any)}, Deny: []string{prefix + subject.Input(g.Bed, "cuff")}}, ward.CheckID("a bed", g.Bed)
	case "monitor":
		return rules{Allow: reads}, nil
	case "station":
		return rules{Allow: append(reads, prefix+subject.AllAcks, prefix+subject.Input(subject.Any, "cuff"))}, nil
	case "operator":
		return rules{Allow: slices.Concat(reads, api("STREAM.CREATE.%s", "STREAM.UPDATE.%s"), []string{prefix + subject.Rest})}, nil
	}
	return rules{}, engine.Unknown("role", g.Role, []string{"sensor", "monitor", "station", "operator"})
}
