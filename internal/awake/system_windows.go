package awake

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

var (
	kernel        = windows.NewLazySystemDLL("kernel32.dll")
	createRequest = kernel.NewProc("PowerCreateRequest")
	setRequest    = kernel.NewProc("PowerSetRequest")
)

const (
	plainReason    = 1 // POWER_REQUEST_CONTEXT_SIMPLE_STRING
	systemRequired = 1 // PowerRequestSystemRequired
)

// reasonContext is REASON_CONTEXT. `powercfg /requests` shows its text.
type reasonContext struct {
	version, flags uint32
	text           *uint16
	_              [2]uint64
}

// askSystem returns nil if it is refused. The request lasts as long as its handle.
func askSystem() (withdraw func()) {
	if createRequest.Find() != nil || setRequest.Find() != nil {
		return nil
	}
	reason := reasonContext{flags: plainReason, text: windows.StringToUTF16Ptr("sleap-rtc is moving files or running a job")}
	request, _, _ := createRequest.Call(uintptr(unsafe.Pointer(&reason)))
	if windows.Handle(request) == windows.InvalidHandle {
		return nil
	}
	_, _, _ = setRequest.Call(request, systemRequired)
	return func() { _ = windows.CloseHandle(windows.Handle(request)) }
}
