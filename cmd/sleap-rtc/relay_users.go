package main

import (
	"errors"
	"strconv"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts"
	"github.com/sleap-rtc/sleap-rtc/internal/accounts/store"
)

func usersCommand() *cli.Command {
	list := adminCommand("list", "", "list the users", listUsers)
	users := adminCommand("users", "", "list, disable and delete a relay's users, in its database", listUsers)
	users.Subcommands = []*cli.Command{
		list,
		userCommand("disable", "end a user's sessions and refuse their logins; their rooms stay", "disabled",
			func(c *cli.Context, admin *accounts.Admin, user store.Account) error {
				return admin.Disable(c.Context, user)
			}),
		userCommand("enable", "let a disabled user log in again", "enabled",
			func(c *cli.Context, admin *accounts.Admin, user store.Account) error {
				return admin.Enable(c.Context, user)
			}),
		userCommand("delete", "delete a user with their sessions and memberships", "deleted", deleteUser,
			switchFlag("with-rooms", "also delete the rooms that the user owns, for all their members")),
		userCommand("set-password", "give a user a new password, and end their sessions", "set the password of", setPassword,
			passwordStdinFlag()),
	}
	return users
}

// adminCommand makes a command that works on the accounts database. args is one word or none.
func adminCommand(name, args, usage string, action func(*cli.Context, *accounts.Admin) error, flags ...cli.Flag) *cli.Command {
	return &cli.Command{
		Name:      name,
		ArgsUsage: args,
		Usage:     usage,
		Flags:     append(flags, databaseFlag(), jsonFlag()),
		Action: func(c *cli.Context) error {
			n := min(len(args), 1)
			if err := wantArgs(c, n, n); err != nil {
				return err
			}
			admin, err := accounts.OpenAdmin(c.Context, accountsDatabase(c))
			if err != nil {
				return err
			}
			return errors.Join(action(c, admin), admin.Close())
		},
	}
}

type userChange func(*cli.Context, *accounts.Admin, store.Account) error

// userCommand makes a command that changes one user, and then prints done and the name.
func userCommand(name, usage, done string, change userChange, flags ...cli.Flag) *cli.Command {
	return adminCommand(name, "USERNAME", usage, func(c *cli.Context, admin *accounts.Admin) error {
		user, err := admin.Find(c.Context, c.Args().First())
		if err != nil {
			return err
		}
		if err := change(c, admin, user); err != nil {
			return err
		}
		return printOutcome(c, user.User, "%s %s", done, user.Username)
	}, flags...)
}

func listUsers(c *cli.Context, admin *accounts.Admin) error {
	users, err := admin.Users(c.Context)
	if err != nil {
		return err
	}
	header := []string{"USER", "NAME", "STATE", "ROOMS", "OWNS", "LAST LOGIN"}
	return printList(c, users, header, func(u store.ListedUser) []string {
		state := "active"
		if u.Disabled {
			state = "disabled"
		}
		lastLogin := "-"
		if u.LastLoginAt != 0 {
			lastLogin = time.UnixMilli(u.LastLoginAt).Format(time.DateTime)
		}
		return []string{u.Username, u.DisplayName, state, strconv.Itoa(u.Rooms), strconv.Itoa(u.OwnedRooms), lastLogin}
	})
}

func deleteUser(c *cli.Context, admin *accounts.Admin, user store.Account) error {
	if c.Bool("with-rooms") {
		return admin.DeleteWithRooms(c.Context, user)
	}
	return admin.Delete(c.Context, user)
}

func setPassword(c *cli.Context, admin *accounts.Admin, user store.Account) error {
	password, err := readPassword(c, true)
	if err != nil {
		return err
	}
	return admin.SetPassword(c.Context, user, password)
}

func backupCommand() *cli.Command {
	return &cli.Command{
		Name:        "backup",
		Usage:       "copy a relay's SQLite database to a new file, also while the relay runs",
		ArgsUsage:   "FILE",
		Description: "A plain copy of a database in use lacks its latest changes. For PostgreSQL use pg_dump.",
		Flags:       []cli.Flag{databaseFlag(), jsonFlag()},
		Action: func(c *cli.Context) error {
			if err := wantArgs(c, 1, 1); err != nil {
				return err
			}
			file := c.Args().First()
			users, err := store.Backup(c.Context, accountsDatabase(c), file)
			if err != nil {
				return err
			}
			return printOutcome(c, map[string]any{"file": file, "users": users}, "users backed up to %s: %d", file, users)
		},
	}
}
