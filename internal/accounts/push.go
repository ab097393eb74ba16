package accounts

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/store"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
)

// pusher posts direct messages to the operator's endpoint, the only host that it
// ever calls. Delivery is tried once.
type pusher struct {
	endpoint *url.URL
	store    *store.Store
	log      *slog.Logger
	client   *http.Client
	queue    chan push
	cancel   context.CancelFunc
	workers  sync.WaitGroup

	mu     sync.Mutex
	minute time.Time
	sent   map[string]int // by sender, in that minute
}

type push struct{ from, to, text string }

func parsePushURL(text string) (*url.URL, error) {
	if text == "" {
		return nil, nil
	}
	u, err := url.Parse(text)
	if err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Host == "" || (u.User == nil && strings.Contains(text, "@")) {
		return nil, fault.New(fault.Usage, "--push-url is not an http or https URL").Hint("write it as https://ntfy.example.org")
	}
	return u, nil
}

func startPusher(ctx context.Context, endpoint *url.URL, db *store.Store, log *slog.Logger) *pusher {
	client := &http.Client{
		Timeout:       pushTimeout,
		Transport:     &http.Transport{Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	p := &pusher{
		endpoint: endpoint,
		store:    db,
		log:      log,
		client:   client,
		queue:    make(chan push, pushBacklog),
	}
	ctx, p.cancel = context.WithCancel(ctx)
	for range pushWorkers {
		p.workers.Go(func() { p.work(ctx) })
	}
	return p
}

func (p *pusher) stop() {
	p.cancel()
	p.workers.Wait()
}

func (p *pusher) enqueue(from, to string, message []byte) {
	if !p.allow(from) {
		return
	}
	select {
	case p.queue <- push{from, to, pushText(message)}:
	default:
		p.log.Warn("a push was dropped: the endpoint is not keeping up")
	}
}

func (p *pusher) allow(from string) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if time.Since(p.minute) > time.Minute {
		p.minute = time.Now()
		p.sent = map[string]int{}
	}
	p.sent[from]++
	return p.sent[from] <= pushesPerMinute
}

// pushText picks what a person should read out of a direct message.
func pushText(message []byte) string {
	var fields map[string]json.RawMessage
	_ = json.Unmarshal(message, &fields)
	for _, key := range []string{"payload", "message", "text"} {
		if fields[key] != nil {
			message = fields[key]
			break
		}
	}
	text := string(message)
	_ = json.Unmarshal(message, &text) // A string loses its quotes.
	return strings.ToValidUTF8(text[:min(len(text), maxPushBody)], "")
}

func (p *pusher) work(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case next := <-p.queue:
			if err := p.deliver(ctx, next); err != nil && ctx.Err() == nil {
				p.log.Warn("a push failed", "error", err)
			}
		}
	}
}

func (p *pusher) deliver(ctx context.Context, next push) error {
	sender, errSender := p.store.Username(ctx, next.from)
	devices, err := p.store.Devices(ctx, next.to)
	err = errors.Join(errSender, err)
	for _, device := range devices {
		err = errors.Join(err, p.post(ctx, device.Token, sender, next.text))
	}
	return err
}

func (p *pusher) post(ctx context.Context, token, sender, text string) error {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, p.endpoint.JoinPath(token).String(), strings.NewReader(text))
	if err != nil {
		return errors.Unwrap(err) // The wrapper quotes the URL, and so the device's token.
	}
	req.Header.Set("Content-Type", "text/plain; charset=utf-8")
	req.Header.Set("Title", "sleap-rtc: "+sender)
	resp, err := p.client.Do(req)
	if err != nil {
		return errors.Unwrap(err)
	}
	_ = resp.Body.Close()
	if resp.StatusCode/100 != 2 {
		return fmt.Errorf("the endpoint answered %d", resp.StatusCode)
	}
	return nil
}
