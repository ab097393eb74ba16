// Package plain_test holds the Go code to a rule that no linter has.
package plain_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// The head of an if or a switch declares what it tests, and changes nothing else.
// The one exception is Go's own `if result, err = call(); err != nil`.
func TestHeadsChangeNothing(t *testing.T) {
	files, root := token.NewFileSet(), testenv.RepoRoot(t)
	err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && path != root && entry.IsDir() && (strings.HasPrefix(entry.Name(), ".") || entry.Name() == "node_modules") {
			return fs.SkipDir
		}
		if err != nil || filepath.Ext(path) != ".go" {
			return err
		}
		file, err := parser.ParseFile(files, path, nil, parser.SkipObjectResolution)
		for node := range ast.Preorder(file) {
			if head := headOf(node); head != nil && !isPlain(head) {
				t.Errorf("%s: put this on a line of its own", strings.TrimPrefix(files.Position(head.Pos()).String(), root+"/"))
			}
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

func headOf(node ast.Node) ast.Stmt {
	switch node := node.(type) {
	case *ast.IfStmt:
		return node.Init
	case *ast.SwitchStmt:
		return node.Init
	}
	return nil
}

func isPlain(head ast.Stmt) bool {
	assignment, ok := head.(*ast.AssignStmt)
	if !ok {
		return false
	}
	last, _ := assignment.Lhs[len(assignment.Lhs)-1].(*ast.Ident)
	return assignment.Tok == token.DEFINE || (last != nil && last.Name == "err" && len(assignment.Rhs) == 1)
}
