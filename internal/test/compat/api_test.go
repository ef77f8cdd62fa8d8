package compat

import (
	"flag"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const module, apiFile = "github.com/gpmbridge/gpmbridge", "testdata/api.txt"

var addNames = flag.Bool("add-names", false, "add new exported names to "+apiFile)

func TestExportedNamesKeepTheirTypes(t *testing.T) {
	text, err := os.ReadFile(apiFile)
	require.NoError(t, err)
	promised := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' })
	exported := exportedAPI(t)

	assert.Empty(t, without(promised, exported), "these were lost or changed, which breaks programs written against a release")
	added := without(exported, promised)
	if *addNames {
		require.NoError(t, os.WriteFile(apiFile, []byte(strings.Join(slices.Sorted(slices.Values(append(promised, added...))), "\n")+"\n"), 0o644))
		return
	}
	assert.Empty(t, added, "these are new: unexport them, or promise them with -add-names")
}

func without(lines, others []string) []string {
	return slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return slices.Contains(others, line) })
}

// exportedAPI has a line for each name, field and method, from the compiler's own export data.
func exportedAPI(t *testing.T) (lines []string) {
	public := `{{if and (ne .Name "main") .GoFiles}}{{.ImportPath}}{{end}}`
	paths := slices.DeleteFunc(goList(t, "-f", public, module+"/..."), func(path string) bool { return strings.Contains(path, "/internal/") })
	exportData := map[string]string{}
	for _, line := range goList(t, append([]string{"-deps", "-export", "-f", "{{.ImportPath}} {{.Export}}"}, paths...)...) {
		path, file, _ := strings.Cut(line, " ")
		exportData[path] = file
	}
	compiled := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(exportData[path]) })

	for _, path := range paths {
		pkg, err := compiled.Import(path)
		require.NoError(t, err)
		for _, name := range pkg.Scope().Names() {
			if object := pkg.Scope().Lookup(name); object.Exported() {
				lines = append(lines, describe(pkg.Name()+"."+name, object)...)
			}
		}
	}
	return lines
}

func goList(t *testing.T, args ...string) []string {
	output, err := exec.Command("go", append([]string{"list"}, args...)...).Output()
	require.NoError(t, err)
	return strings.FieldsFunc(string(output), func(r rune) bool { return r == '\n' })
}

func describe(name string, object types.Object) []string {
	if constant, ok := object.(*types.Const); ok {
		return []string{fmt.Sprintf("%s const %s = %s", name, spell(object.Type()), constant.Val().ExactString())}
	}
	declared, ok := object.(*types.TypeName)
	switch {
	case !ok:
		return []string{name + " " + spell(object.Type())}
	case declared.IsAlias():
		return []string{name + " = " + spell(types.Unalias(object.Type()))}
	}

	// Only a struct may grow. An interface is one line, since another method would break whoever implements it.
	lines := []string{name + " type " + spell(object.Type().Underlying())}
	if fields, ok := object.Type().Underlying().(*types.Struct); ok {
		lines[0] = name + " type struct"
		for field := range fields.Fields() {
			if field.Exported() {
				lines = append(lines, fmt.Sprintf("%s.%s field %s", name, field.Name(), spell(field.Type())))
			}
		}
	}
	for method := range types.NewMethodSet(types.NewPointer(object.Type())).Methods() {
		if method.Obj().Exported() {
			lines = append(lines, fmt.Sprintf("%s.%s %s", name, method.Obj().Name(), spell(method.Type())))
		}
	}
	return lines
}

// spell leaves out the names of a function's parameters, which no caller depends on.
func spell(t types.Type) string {
	if signature, ok := t.(*types.Signature); ok && signature.TypeParams() == nil {
		unnamed := func(tuple *types.Tuple) *types.Tuple {
			var variables []*types.Var
			for variable := range tuple.Variables() {
				variables = append(variables, types.NewParam(token.NoPos, nil, "", variable.Type()))
			}
			return types.NewTuple(variables...)
		}
		t = types.NewSignatureType(nil, nil, nil, unnamed(signature.Params()), unnamed(signature.Results()), signature.Variadic())
	}
	return types.TypeString(t, (*types.Package).Name)
}
