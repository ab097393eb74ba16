package client

import (
	"context"
	"encoding/json"
	"slices"
	"strconv"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// listingWorker connects to a worker that answers each list request with page.
func listingWorker(t *testing.T, page func(room.ListRequest) room.ListReply) *Client {
	t.Helper()
	near, far := room.Pipe()
	go func() {
		for {
			frame, _, err := far.Recv(t.Context())
			if err != nil {
				return
			}
			var request struct {
				room.ListRequest
				Type string
				ID   json.RawMessage
			}
			if json.Unmarshal(frame, &request) != nil || request.Type != room.TypeList {
				continue
			}
			reply, _ := json.Marshal(struct {
				room.ListReply
				Type string          `json:"type"`
				ID   json.RawMessage `json:"id"`
			}{page(request.ListRequest), room.TypeReply, request.ID})
			_ = far.Send(t.Context(), reply, true)
		}
	}()
	c, err := ConnectWith(t.Context(), Options{}, func(context.Context, Options) (*Conn, error) { return &Conn{Conn: near}, nil })
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Close)
	return c
}

// unevenFolder has count entries. Its pages hold 7, but 3 from the fiftieth on to the sixtieth.
func unevenFolder(count int) (all []room.Entry, page func(room.ListRequest) room.ListReply) {
	for i := range count {
		all = append(all, room.Entry{Name: strconv.Itoa(i)})
	}
	return all, func(r room.ListRequest) room.ListReply {
		size := 7
		if r.Offset >= 50 && r.Offset < 60 {
			size = 3
		}
		if r.Limit > 0 {
			size = min(size, r.Limit)
		}
		end := min(r.Offset+size, count)
		return room.ListReply{Entries: all[min(r.Offset, end):end], Total: count, More: end < count}
	}
}

func TestPagesOfUnevenSizeAreJoinedInOrder(t *testing.T) {
	want, page := unevenFolder(500)
	if got, err := listingWorker(t, page).List(t.Context(), "videos"); err != nil || !slices.Equal(got.Entries, want) {
		t.Errorf("got %d entries, %v", len(got.Entries), err)
	}
}

func TestAListingWithoutEndIsRefused(t *testing.T) {
	defer testenv.Lower(t, &maxListedFiles, 1_000_000, 100)()
	_, page := unevenFolder(100)
	if _, err := listingWorker(t, page).List(t.Context(), "videos"); err != nil {
		t.Errorf("at the limit: %v", err)
	}
	endless := func(room.ListRequest) room.ListReply {
		return room.ListReply{Entries: make([]room.Entry, 1), More: true}
	}
	if _, err := listingWorker(t, endless).List(t.Context(), "videos"); err == nil {
		t.Error("a folder over the limit was listed")
	}
}
