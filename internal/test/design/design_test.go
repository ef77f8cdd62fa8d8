package design

import (
	"bytes"
	"encoding/json"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const module = "github.com/gpmbridge/gpmbridge/"

type listed struct {
	ImportPath, Dir, Export string
	GoFiles, Imports        []string
	Standard                bool
}

// list gives a package and all that it imports.
func list(t *testing.T, root string) (all []listed) {
	output, err := exec.Command("go", "list", "-deps", "-export", "-json=ImportPath,Dir,Export,GoFiles,Imports,Standard", module+root).Output()
	require.NoError(t, err)
	for decoder := json.NewDecoder(bytes.NewReader(output)); decoder.More(); {
		var p listed
		require.NoError(t, decoder.Decode(&p))
		all = append(all, p)
	}
	return all
}

// eachPackage visits the service's packages, but for those in some folders.
func eachPackage(t *testing.T, except []string, visit func(*token.FileSet, []*ast.File, *types.Info)) {
	all, files, exports := list(t, "internal/cli"), token.NewFileSet(), map[string]string{}
	for _, p := range all {
		exports[p.ImportPath] = p.Export
	}
	compiled := importer.ForCompiler(files, "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	for _, p := range all {
		folder, ours := strings.CutPrefix(p.ImportPath+"/", module)
		if !ours || slices.ContainsFunc(except, func(exempt string) bool { return strings.HasPrefix(folder, exempt+"/") }) {
			continue
		}
		var parsed []*ast.File
		for _, name := range p.GoFiles {
			file, err := parser.ParseFile(files, filepath.Join(p.Dir, name), nil, 0)
			require.NoError(t, err)
			parsed = append(parsed, file)
		}
		info := &types.Info{Selections: map[*ast.SelectorExpr]*types.Selection{}}
		_, err := (&types.Config{Importer: compiled}).Check(p.ImportPath, files, parsed, info)
		require.NoError(t, err)
		visit(files, parsed, info)
	}
}

// workFields say how unfinished work stands. So does every field of the types that some of them have.
var workFields = regexp.MustCompile(`^(Attention|Report|Step|Setback)\.|^Operation\.|^Subscription\.(Attention|Report|Step|Call\w+|\w+Setback|Delegated|Wait\w*|Settled|PlanInDoubt|RefusedChange)$`)

// mayChange has the places that read a subscription in, or change a copy that is never saved.
var mayChange = []string{"store/load.go", "internal/db/tables/lookup.go", "internal/auth/access/redact.go"}

func TestOnlyPackageModelsChangesTheStateOfWork(t *testing.T) {
	var allowed int
	// Package moving only fills in subscriptions that are not stored yet.
	eachPackage(t, []string{"models", "internal/data/moving"}, func(files *token.FileSet, parsed []*ast.File, info *types.Info) {
		check := func(target ast.Expr) {
			selector, ok := ast.Unparen(target).(*ast.SelectorExpr)
			if !ok || info.Selections[selector] == nil || !workFields.MatchString(nameOf(info.Selections[selector])) {
				return
			}
			place := files.Position(target.Pos())
			if slices.ContainsFunc(mayChange, func(file string) bool { return strings.HasSuffix(filepath.ToSlash(place.Filename), file) }) {
				allowed++
			} else {
				t.Errorf("%s changes %s: make that a rule in package models", place, nameOf(info.Selections[selector]))
			}
		}
		for _, file := range parsed {
			for node := range ast.Preorder(file) {
				switch node := node.(type) {
				case *ast.AssignStmt:
					for _, target := range node.Lhs {
						check(target)
					}
				case *ast.IncDecStmt:
					check(node.X)
				case *ast.UnaryExpr:
					if node.Op == token.AND {
						check(node.X)
					}
				case *ast.SelectorExpr:
					if s := info.Selections[node]; s != nil && s.Kind() == types.MethodVal && s.Obj().Pkg() != nil && s.Obj().Pkg().Name() == "setback" {
						t.Errorf("%s calls %s of package setback", files.Position(node.Pos()), s.Obj().Name())
					}
				}
			}
		}
	})
	assert.Positive(t, allowed, "the check finds nothing at all")
}

// nameOf is Type.Field for a field that is declared in package models, or beneath it.
func nameOf(s *types.Selection) string {
	if s.Kind() != types.FieldVal || !strings.HasPrefix(s.Obj().Pkg().Path(), module+"models") {
		return ""
	}
	scope := s.Obj().Pkg().Scope()
	for _, name := range scope.Names() {
		if fields, ok := scope.Lookup(name).Type().Underlying().(*types.Struct); ok && slices.Contains(slices.Collect(fields.Fields()), s.Obj().(*types.Var)) {
			return name + "." + s.Obj().Name()
		}
	}
	return ""
}

var subscriptionsSQL = regexp.MustCompile(`\b(FROM|JOIN|UPDATE|INTO) (subscriptions|operations|events|wakeups|mids)\b|^Table\("(subscriptions|operations|events|wakeups|mids)\b`)

func TestSQLOnTheSubscriptionsTablesIsInOneSubsystem(t *testing.T) {
	eachPackage(t, []string{"store", "internal/db"}, func(files *token.FileSet, parsed []*ast.File, _ *types.Info) {
		for _, file := range parsed {
			for node := range ast.Preorder(file) {
				text := ""
				if literal, ok := node.(*ast.BasicLit); ok {
					text = literal.Value
				} else if call, ok := node.(*ast.CallExpr); ok && len(call.Args) == 1 {
					if method, ok := call.Fun.(*ast.SelectorExpr); ok {
						text = method.Sel.Name + "(" + types.ExprString(call.Args[0])
					}
				}
				assert.NotRegexp(t, subscriptionsSQL, text, "%s: move it to store or internal/db", files.Position(node.Pos()))
			}
		}
	})
}

func TestPackageModelsImportsNothingThatDoesIO(t *testing.T) {
	pure := []string{"cmp", "encoding/json", "errors", "fmt", "maps", "math/bits", "regexp", "slices", "strconv", "strings", "time", "unicode", "github.com/google/uuid"}
	for _, p := range list(t, "models") {
		if strings.HasPrefix(p.ImportPath, module) {
			for _, imported := range p.Imports {
				assert.True(t, slices.Contains(pure, imported) || strings.HasPrefix(imported, module+"models/"), "%s imports %s", p.ImportPath, imported)
			}
		}
	}
}
