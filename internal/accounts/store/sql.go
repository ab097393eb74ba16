package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"
)

// Errors that the caller's input can cause. All others are the database's.
var (
	ErrNotFound = errors.New("not found")
	ErrTaken    = errors.New("that user name is taken")
	ErrLimit    = errors.New("limit reached")
)

// querier is a database or a transaction.
type querier interface {
	ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

func (s *Store) transact(ctx context.Context, work func(querier) error) error {
	tx, err := s.db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }()
	if err := work(tx); err != nil {
		return err
	}
	return tx.Commit()
}

func exec(ctx context.Context, q querier, query string, args ...any) error {
	_, err := q.ExecContext(ctx, query, args...)
	return err
}

// execOrFail runs a statement, and returns ifNoRow if that touched no row.
func execOrFail(ctx context.Context, q querier, ifNoRow error, query string, args ...any) error {
	result, err := q.ExecContext(ctx, query, args...)
	if err != nil {
		return err
	}
	if n, err := result.RowsAffected(); err != nil || n > 0 {
		return err
	}
	return ifNoRow
}

// queryAll returns every row, never as nil. fields points at where a row's columns go.
func queryAll[T any](ctx context.Context, q querier, fields func(*T) []any, query string, args ...any) ([]T, error) {
	rows, err := q.QueryContext(ctx, query, args...)
	if err != nil {
		return nil, err
	}
	defer func() { _ = rows.Close() }()
	found := []T{}
	for rows.Next() {
		var row T
		if err := rows.Scan(fields(&row)...); err != nil {
			return nil, err
		}
		found = append(found, row)
	}
	return found, rows.Err()
}

func queryOne[T any](ctx context.Context, q querier, fields func(*T) []any, query string, args ...any) (row T, err error) {
	rows, err := queryAll(ctx, q, fields, query, args...)
	if err != nil {
		return row, err
	}
	if len(rows) == 0 {
		return row, ErrNotFound
	}
	return rows[0], nil
}

func oneColumn[T any](value *T) []any { return []any{value} }

func count(ctx context.Context, q querier, from string, args ...any) (int, error) {
	return queryOne(ctx, q, oneColumn[int], "SELECT COUNT(*) FROM "+from, args...)
}

// checkCount fails if there are more than limit rows. After an insert, that rolls the transaction back.
func checkCount(ctx context.Context, q querier, limit int, what, from string, args ...any) error {
	n, err := count(ctx, q, from, args...)
	if err == nil && n > limit {
		return fmt.Errorf("%w: at most %d %s", ErrLimit, limit, what)
	}
	return err
}

// lockRow makes the transactions about one user or room take turns, in a way that
// both databases understand.
func lockRow(ctx context.Context, q querier, table, id string) error {
	return execOrFail(ctx, q, ErrNotFound, "UPDATE "+table+" SET created_at = created_at WHERE id = $1", id)
}

func now() int64 { return time.Now().UnixMilli() }
