package nats_test

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"
	"time"

	gonats "github.com/nats-io/nats.go"
	"github.com/pulsegraph/pulsegraph/engine/ward"
)

func TestAppendsTogetherGetTheirOwnAnswers(t *testing.T) {
	_, log, _ := start(t, "", roomy)
	var writers sync.WaitGroup
	for bed := range 40 {
		writers.Go(func() {
			guard := ward.Guard{Subject: fmt.Sprintf("out.%d.a", bed)}
			for n := range 20 {
				data := fmt.Append(nil, bed, n)
				if _, err := log.Append(t.Context(), guard.Subject, data, ward.Guard{Subject: guard.Subject, Seq: guard.Seq + 1}); !errors.Is(err, ward.ErrConflict) {
					t.Errorf("a wrong guard: got %v", err)
				}
				seq, err := log.Append(t.Context(), guard.Subject, data, guard)
				stored, _ := log.Next(patient(t), "out.>", seq-1)
				if guard.Seq = seq; err != nil || string(stored.Data) != string(data) {
					t.Errorf("appended %q, and entry %d is %q: %v", data, seq, stored.Data, err)
				}
			}
		})
	}
	writers.Wait()
}

func TestALateAnswerCountsForNoOtherAppend(t *testing.T) {
	server, log, _ := start(t, "", roomy)
	slow, err := gonats.Connect(server.URL())
	must(t, err)
	defer slow.Close()
	asked, err := slow.SubscribeSync("pulsegraph.main.slow")
	must(t, errors.Join(err, slow.Flush()))
	results := make(chan string)
	ask := func(ctx context.Context) *gonats.Msg {
		go func() { results <- fmt.Sprint(log.Append(ctx, "slow", nil, ward.Guard{})) }()
		m, err := asked.NextMsg(time.Minute)
		must(t, err)
		return m
	}
	expect := func(want string) {
		t.Helper()
		if got := <-results; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}

	impatient, giveUp := context.WithCancel(t.Context())
	first := ask(impatient)
	giveUp()
	expect("0 context canceled")
	second := ask(t.Context())
	must(t, errors.Join(first.Respond([]byte(`{"stream":"s","seq":1}`)), second.Respond([]byte(`{"stream":"s","seq":2}`))))
	expect("2 <nil>")

	ask(t.Context())
	log.Close()
	expect("0 the NATS server is out of reach")
}
