package netlab

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

// SSH makes fresh keys in dir. It returns an sshd for the host, not yet started,
// that admits only those keys, and the options with which ssh and scp use them.
// Ciphers and all else are OpenSSH's defaults.
func (h *Host) SSH(ctx context.Context, dir string) (server *exec.Cmd, options []string, err error) {
	hostKey, userKey := filepath.Join(dir, "host-key"), filepath.Join(dir, "user-key")
	for _, key := range []string{hostKey, userKey} {
		if out, err := exec.CommandContext(ctx, "ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key).CombinedOutput(); err != nil {
			return nil, nil, fmt.Errorf("ssh-keygen: %w: %s", err, out)
		}
	}
	// sshd insists on this empty folder, which its service would make.
	if err := os.MkdirAll("/run/sshd", 0o755); err != nil {
		return nil, nil, err
	}
	server = h.Command(ctx, "/usr/sbin/sshd", "-D", "-e", "-f", os.DevNull, "-h", hostKey,
		"-o", "AuthorizedKeysFile="+userKey+".pub", "-o", "AuthenticationMethods=publickey", "-o", "StrictModes=no",
		"-o", "PidFile=none", "-o", "Subsystem=sftp internal-sftp", "-o", "SetEnv=HOME="+dir)
	return server, []string{
		"-F", "none", "-i", userKey, "-o", "IdentitiesOnly=yes", "-o", "BatchMode=yes", "-o", "LogLevel=ERROR",
		"-o", "StrictHostKeyChecking=accept-new", "-o", "UserKnownHostsFile=" + filepath.Join(dir, "known-hosts"),
	}, nil
}
