package worker

import (
	"context"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// FilesConfig says which folders the worker serves.
type FilesConfig struct {
	Mounts     []room.Mount
	WorkingDir string
	// Private lists files and folders that are never served, even inside a mount.
	Private []string
}

type fileService struct{}

func openFiles(Config, *room.Log) (*fileService, error) { return &fileService{}, nil }

func (f *fileService) requests() map[string]request { return nil }

// describe adds the working directory, the mounts and the shared files.
func (f *fileService) describe(*room.Welcome) {}

// chunk takes a binary frame from a peer that may write.
func (f *fileService) chunk(context.Context, *session, []byte) error {
	return room.Errorf(room.CodeBadRequest, "no upload is open")
}

// leave is called when a session and all its requests have ended.
func (f *fileService) leave(*session) {}

func (f *fileService) close() {}
