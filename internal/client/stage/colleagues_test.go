package stage

import (
	"slices"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/people"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

func TestAPersonalKeyAddsOnlyToItsOwnBatches(t *testing.T) {
	l := newLaptop(t)
	l.write("model/best.ckpt", "weights", "day/a.mp4", "a", "day/b.mp4", "b", "day/c.mp4", "c")
	owner := l.Client
	withKey := func(name string) *client.Client {
		return l.room.Connect(t, func(o *client.Options) {
			o.Token = o.Secret.Secret.PersonalKey(people.NewGrant(name, false, time.Now(), 0).Encode())
			o.Secret = secrets.Found{}
		})
	}
	open := func(c *client.Client) string {
		l.Client = c
		spec := tracking("", "model")
		videos, err := l.Expand(t.Context(), spec.Track, []string{"day"})
		must(t, err)
		batch, err := l.OpenBatch(t.Context(), spec, videos)
		must(t, err)
		return batch.Job.ID
	}
	author := withKey("user1")
	colleague := withKey("user2")
	id := open(author)
	add := func(c *client.Client, name string) error {
		request := room.BatchAdd{JobID: id, Videos: []room.BatchVideo{{Name: name, Failure: "it was not sent"}}}
		return c.Call(t.Context(), room.TypeBatchAdd, request, nil)
	}

	if again := open(withKey("User1")); again != id {
		t.Errorf("a new key of the same name made the batch %s beside %s", again, id)
	}
	if open(colleague) == id {
		t.Error("a colleague's command joined a batch that it cannot add to")
	}
	if err := add(colleague, "other.mp4"); !room.HasCode(err, room.CodeNotYours) {
		t.Errorf("got %v, want a colleague's video refused", err)
	}
	must(t, add(author, "a.mp4"))
	must(t, add(author, "a.mp4"))
	must(t, add(owner, "b.mp4"))
	job, err := owner.Job(t.Context(), id)
	must(t, err)
	if job.Batch.Added != 2 {
		t.Errorf("the batch has %d videos, want 2", job.Batch.Added)
	}

	var audit room.AuditReply
	must(t, owner.Call(t.Context(), room.TypeAudit, room.AuditRequest{Actions: []string{room.TypeBatchAdd}, Text: id}, &audit))
	var got []string
	for _, entry := range audit.Entries {
		if entry.Proven {
			got = append(got, entry.Name+" "+entry.Error)
		} else {
			got = append(got, string(entry.Key))
		}
	}
	if want := []string{string(room.KeySecret), "user1 ", "user2 not-yours"}; !slices.Equal(got, want) {
		t.Errorf("the audit has %q, want %q", got, want)
	}
}
