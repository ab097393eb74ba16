package client

// Connected reports whether the client has a connection now, as far as it knows.
func (c *Client) Connected() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.link != nil && !c.link.Broken()
}
