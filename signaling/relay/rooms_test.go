package relay

import (
	"fmt"
	"strings"
	"testing"

	"github.com/coder/websocket"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

func TestNothingLeavesARoom(t *testing.T) {
	t.Parallel()
	n := start(t, Config{})
	worker := n.dial(t).register("lab", "worker", "gpu1")
	stranger := n.dial(t).register("other", "worker", "stranger")
	equal(t, "own room", stranger.discover(`{}`), "")
	equal(t, "named room", stranger.discover(`{"room_id":"lab"}`), "")
	for _, kind := range []string{"offer", "answer", "candidate", "quit", "peer_message", "direct-message", "server-icon-request"} {
		for _, field := range []string{"target", "to_peer_id", "targetUserId"} {
			stranger.sendf(`{"type":%q,%q:"gpu1","room_id":"lab","sdp":"x"}`, kind, field)
			stranger.expect(`{"code":"PEER_NOT_FOUND"}`)
		}
	}
	worker.expectNothing()

	// The same id in another room is another peer.
	twin := n.dial(t).register("other", "worker", "gpu1")
	stranger.sendf(`{"type":"offer","target":"gpu1","sdp":"x"}`)
	twin.expect(`{"type":"offer"}`)
	worker.expectNothing()
}

func TestALiveIDCannotBeTakenOver(t *testing.T) {
	t.Parallel()
	n := start(t, Config{})
	checkTakeover(t, n, n)
}

func checkTakeover(t *testing.T, a, b *node) {
	t.Helper()
	const register = `{"type":"register","room_id":"ids","role":"worker","peer_id":"gpu1","resume":%q}`
	first, second := a.dial(t), b.dial(t)
	first.sendf(register, "mine")
	first.expect(`{"peer_id":"gpu1"}`)
	second.sendf(register, "a guess")
	variant := fmt.Sprint(second.next()["peer_id"])
	contains(t, variant, "gpu1-")
	second.sendf(register, "a guess")
	second.expect(`{"peer_id":%q}`, variant)
	second.sendf(`{"type":"update_metadata","peer_id":"gpu1","metadata":{"tags":["forged"]}}`)
	second.expect(`{"peer_id":%q}`, variant)

	client := b.dial(t).register("ids", "client", "laptop")
	equal(t, "forged", client.discover(`{"tags":["forged"]}`), variant)
	client.sendf(`{"type":"offer","target":"gpu1","sdp":"x"}`)
	first.expect(`{"type":"offer"}`)
	second.expectNothing()

	// Its owner, back after an outage that the relay has not noticed, does get it.
	again := b.dial(t)
	again.sendf(register, "mine")
	again.expect(`{"peer_id":"gpu1"}`)
	first.expectClose(websocket.StatusNormalClosure)
	equal(t, "workers", client.discover(`{}`), "gpu1 "+variant)
}

func TestPythonClientsWithOneNameEachGetTheirAnswer(t *testing.T) {
	t.Parallel()
	n := start(t, Config{})
	worker := n.dial(t).register("lab", "worker", "gpu1")
	clients := []*wire{n.dial(t), n.dial(t)}
	for i, c := range clients {
		c.sendf(`{"type":"register","room_id":"lab","role":"client","peer_id":"user1","token":null,"jwt":"j"}`)
		c.expect(`{"type":"registered_auth"}`)
		c.sendf(`{"type":"offer","sender":"user1","target":"gpu1","sdp":"%d"}`, i)
	}
	for range clients {
		offer := worker.next()
		worker.sendf(`{"type":"answer","target":%q,"sdp":%q}`, offer["sender"], offer["sdp"])
	}
	for i, c := range clients {
		c.expect(`{"type":"answer","sdp":"%d"}`, i)
	}
}

func TestAPythonClientThatWouldWaitInVainIsClosed(t *testing.T) {
	t.Parallel()
	n := start(t, Config{})
	noRoom, noWorker := n.dial(t), n.dial(t)
	noRoom.sendf(`{"type":"register","peer_id":"user1","jwt":"j"}`)
	noRoom.expect(`{"code":"INVALID_MESSAGE"}`)
	noRoom.expectClose(websocket.StatusPolicyViolation)

	noWorker.sendf(`{"type":"register","room_id":"lab","peer_id":"user1","jwt":"j"}`)
	noWorker.expect(`{"type":"registered_auth"}`)
	noWorker.sendf(`{"type":"offer","target":"gone","sdp":"x"}`)
	noWorker.expect(`{"code":"PEER_NOT_FOUND"}`)
	noWorker.expectClose(websocket.StatusPolicyViolation)
}

func TestFilters(t *testing.T) {
	t.Parallel()
	n := start(t, Config{})
	for id, metadata := range map[string]string{
		"a": `{"tags":["train"],"properties":{"status":"busy","mb":48000,"cuda":"12.1","models":["base"]}}`,
		"b": `{"tags":["track"],"properties":{"status":"available","mb":8000,"cuda":"11.8"}}`,
		"c": `{"tags":["train","track"],"properties":{"status":"available","mb":"lots"}}`,
	} {
		w := n.dial(t)
		w.sendf(`{"type":"register","room_id":"lab","role":"worker","peer_id":%q,"metadata":%s}`, id, metadata)
		w.expect(`{"type":"registered_auth"}`)
	}
	n.dial(t).register("lab", "client", "0")
	asker := n.dial(t).register("lab", "client", "asker")
	for filters, want := range map[string]string{
		`null`:                                         "b c a 0",
		`{"role":"worker"}`:                            "b c a",
		`{"tags":["train","none"]}`:                    "c a",
		`{"properties":{"status":"available"}}`:        "b c",
		`{"properties":{"mb":{"$gte":8000}}}`:          "b a",
		`{"properties":{"mb":{"$gte":8001}}}`:          "a",
		`{"properties":{"mb":{"$gte":1,"$lte":8000}}}`: "b",
		`{"properties":{"mb":{"$eq":48000}}}`:          "a",
		`{"properties":{"mb":{"$near":8000}}}`:         "",
		`{"properties":{"cuda":{"$gte":"12"}}}`:        "a",
		`{"properties":{"models":["base"]}}`:           "a",
		`{"properties":{"absent":null}}`:               "",
	} {
		equal(t, filters, asker.discover(filters), want)
	}
}

func TestAPeerThatLeavesOrMovesIsForgotten(t *testing.T) {
	t.Parallel()
	n := start(t, Config{})
	asker := n.dial(t).register("lab", "client", "laptop")
	mover := n.dial(t).register("lab", "worker", "gpu1")
	leaver := n.join(t, signaling.Registration{Room: "lab", PeerID: "gpu2"})
	equal(t, "before", asker.discover(`{}`), "gpu1 gpu2")
	mover.register("other", "worker", "gpu1")
	must(t, leaver.Close())
	testenv.Eventually(t, "an empty room", func() bool { return asker.discover(`{}`) == "" })
	contains(t, n.scrape(t), "sleap_rtc_relay_peers 2\n")
}

func TestAPeerListIsBounded(t *testing.T) {
	t.Parallel()
	for size, want := range map[int]int{10: maxListPeers, maxMetadata: maxListBytes / maxMetadata} {
		all := make([]listing, 2*maxListPeers)
		for i := range all {
			all[i] = listing{Rank: 1, Peer: []byte(strings.Repeat("1", size))}
		}
		all[len(all)-1].Rank = 0
		page := answer{Listings: all}.onePage(nil).Listings
		equal(t, "peers listed", len(page), want)
		equal(t, "rank of the first", page[0].Rank, 0)
	}
}
