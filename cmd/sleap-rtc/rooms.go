package main

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/api"
	"github.com/sleap-rtc/sleap-rtc/internal/accounts/login"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/invite"
)

func relayRoomCommands() []*cli.Command {
	return []*cli.Command{
		accountCommand("create", "[NAME]", "make a room on a relay with accounts, and print its id", createRoom,
			&cli.StringFlag{Name: "name", Usage: "the `NAME`, in place of the argument"},
			&cli.StringFlag{Name: "description", Usage: "a line of `TEXT` about the room"},
			switchFlag("private", "leave it out of listings, and approve each member yourself")),
		accountCommand("list", "[TEXT]", "list your rooms on the relay", listRooms,
			switchFlag("public", "list everyone's public rooms instead")),
		inRoomCommand("info", "", "show a room, its members and the tools it expects", roomInfo),
		joinCommand(),
		inRoomCommand("leave", "", "leave a room", leaveRoom),
		inRoomCommand("delete", "", "delete a room of yours from the relay", deleteRoom),
		inRoomCommand("remove-member", "USER", "take a user out of a room of yours", removeMember),
		inRoomCommand("expect", "TOOL", "list a tool, as NAME or NAME=VERSION, that the room's workers should have", expectTool,
			switchFlag("remove", "take it off the list")),
		accountCommand("requests", "[ROOM]", "list who has asked to join your rooms", listRequests, roomFlag()),
		accountCommand("approve", "[ROOM] REQUEST", "admit who asked, given by the request's id or the user's name", answerRequest,
			roomFlag(), switchFlag("reject", "refuse the request instead")),
	}
}

// roomArgument returns the id of the room that is named before the command's other
// arguments, or else by --room. It is "" if neither names one.
func roomArgument(c *cli.Context, account *login.Client, otherArgs int) (string, error) {
	name := c.String("room")
	if c.NArg() > otherArgs {
		name = c.Args().First()
	}
	name = strings.TrimSpace(name)
	if name == "" {
		return "", nil
	}
	if strings.Contains(name, strings.TrimSuffix(invite.Prefix, "1-")) {
		return "", fault.New(fault.Usage, "that is an invitation, and no room's name").Hint(acceptHint)
	}
	return account.RoomID(c.Context, name)
}

func finalArgument(c *cli.Context) string { return c.Args().Get(c.NArg() - 1) }

// roomAction is what a command does with the room of this id.
type roomAction func(c *cli.Context, account *login.Client, id string) error

// inRoomCommand makes a command about one room, with at most one more argument.
func inRoomCommand(name, arg, usage string, action roomAction, flags ...cli.Flag) *cli.Command {
	return accountCommand(name, strings.TrimSpace("[ROOM] "+arg), usage, func(c *cli.Context, account *login.Client) error {
		id, err := roomArgument(c, account, len(strings.Fields(arg)))
		if err != nil {
			return err
		}
		if id == "" {
			return usagef(c, "%s needs a ROOM: its id or its name", name)
		}
		return action(c, account, id)
	}, append(flags, roomFlag())...)
}

func createRoom(c *cli.Context, account *login.Client) error {
	name := cmp.Or(c.Args().First(), c.String("name"))
	if name == "" {
		return usagef(c, "create needs a NAME")
	}
	room, err := account.CreateRoom(c.Context, api.RoomChange{
		Name:        &name,
		Description: new(c.String("description")),
		Private:     new(c.Bool("private")),
	})
	if err != nil {
		return err
	}
	if !room.Private {
		notef("any user of this relay can join; with --private you approve each one")
	}
	hintf("workers and clients take the id as --room; give it a secret with `sleap-rtc room create-secret --room %s`", room.ID)
	return printOutcome(c, room, "%s", room.ID)
}

func accessOf(room api.Room) string {
	if room.Private {
		return "private"
	}
	return "public"
}

func listRooms(c *cli.Context, account *login.Client) error {
	rooms, err := account.Rooms(c.Context, c.Bool("public"), c.Args().First())
	if err != nil {
		return err
	}
	return printList(c, rooms, []string{"ID", "NAME", "ACCESS", "MEMBERS", "ROLE"}, func(r api.Room) []string {
		return []string{r.ID, r.Name, accessOf(r), strconv.Itoa(r.Members), cmp.Or(r.Role, "-")}
	})
}

func roomInfo(c *cli.Context, account *login.Client, id string) error {
	info, err := account.Info(c.Context, id)
	if err != nil {
		return err
	}
	if c.Bool("json") {
		return printJSON(info)
	}
	rows := [][]string{
		{"id:", info.ID}, {"name:", info.Name}, {"description:", cmp.Or(info.Description, "-")},
		{"access:", accessOf(info.Room)}, {"your role:", cmp.Or(info.Role, "-")}, {"members:", strconv.Itoa(info.Members)},
	}
	for _, user := range info.Users {
		rows = append(rows, []string{"member:", user.Username})
	}
	for _, tool := range info.Tools {
		rows = append(rows, []string{"expects:", strings.TrimSpace(tool.Name + " " + tool.Version)})
	}
	return printTable(rows)
}

// joinCommand is also what somebody with an invitation tries, so each failure points to the command for that.
func joinCommand() *cli.Command {
	command := inRoomCommand("join", "", "on a relay with accounts, join a public room or ask to join a private one", joinRoom)
	command.Description = "With an invitation, use `sleap-rtc room accept` instead."
	join := command.Action
	command.Action = func(c *cli.Context) error {
		if err := join(c); err != nil {
			return withFirstHint(err, acceptHint)
		}
		return nil
	}
	return command
}

func joinRoom(c *cli.Context, account *login.Client, id string) error {
	outcome, err := account.Join(c.Context, id)
	switch {
	case err != nil:
		return err
	case outcome.Status == api.Pending:
		return printOutcome(c, outcome, "asked to join; the owner admits you with: sleap-rtc room approve %s", outcome.ID)
	}
	return printOutcome(c, outcome, "joined %s", id)
}

// reportChange reports err, or else that something was done to the room with this id.
func reportChange(c *cli.Context, err error, id, done string) error {
	if err != nil {
		return err
	}
	return printOutcome(c, map[string]string{"id": id}, "%s %s", done, id)
}

func leaveRoom(c *cli.Context, account *login.Client, id string) error {
	return reportChange(c, account.Leave(c.Context, id), id, "left")
}

func deleteRoom(c *cli.Context, account *login.Client, id string) error {
	return reportChange(c, account.DeleteRoom(c.Context, id), id, "deleted")
}

func removeMember(c *cli.Context, account *login.Client, id string) error {
	return reportChange(c, account.RemoveMember(c.Context, id, finalArgument(c)), id, "removed "+finalArgument(c)+" from")
}

func expectTool(c *cli.Context, account *login.Client, id string) error {
	name, version, _ := strings.Cut(finalArgument(c), "=")
	tool := api.Tool{Name: name, Version: strings.TrimPrefix(version, "=")}
	return reportChange(c, account.Expect(c.Context, id, tool, c.Bool("remove")), id, "updated the tools of")
}

func listRequests(c *cli.Context, account *login.Client) error {
	id, err := roomArgument(c, account, 0)
	if err != nil {
		return err
	}
	requests, err := account.Requests(c.Context, id)
	if err != nil {
		return err
	}
	return printList(c, requests, []string{"REQUEST", "USER", "ROOM"}, func(r api.Request) []string {
		return []string{r.ID, r.Username, r.RoomID}
	})
}

func answerRequest(c *cli.Context, account *login.Client) error {
	id, err := roomArgument(c, account, 1)
	if err != nil {
		return err
	}
	status := api.Approved
	if c.Bool("reject") {
		status = api.Rejected
	}
	request, err := account.Answer(c.Context, id, finalArgument(c), status)
	if err != nil {
		return err
	}
	return printOutcome(c, request, "%s %s", status, request.Username)
}
