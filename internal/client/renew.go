package client

import "context"

// Ended waits until the session has ended for good, or ctx has, and returns why.
func (c *Client) Ended(ctx context.Context) error {
	return c.await(ctx, func() bool { return false })
}

// Renew starts a new session with the same worker, which must prove as much as it did before.
func (c *Client) Renew(ctx context.Context) (*Client, error) {
	renewed, err := ConnectWith(ctx, c.opts.pinnedTo(c.Info()), c.dial)
	if err == nil {
		renewed.tell(Connected)
	}
	return renewed, err
}
