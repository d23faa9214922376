package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/csrlcheck/csrlcheck/internal/app/report"
)

const module = "github.com/csrlcheck/csrlcheck/"

// eachSource visits the module's files other than tests, each with its path from the root.
func eachSource(t *testing.T, visit func(name string, file *ast.File)) {
	const root = "../.."
	err := filepath.WalkDir(root, func(name string, entry fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.SkipObjectResolution)
		if err == nil {
			visit(strings.TrimPrefix(filepath.ToSlash(name), root+"/"), file)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

// layers lists the folders from the bottom up. A package may import those of its own layer and below.
var layers = [][]string{
	{"internal/base"},
	{"internal/arith", "internal/interval"},
	{"logic", "internal/syntax", "internal/program"},
	{"parser"},
	{"internal/model"},
	{"internal/numerics"},
	{"models"},
	{"numeric"},
	{"checker"},
	{"study"},
	{"internal/app"},
	{"cmd"},
}

func within(name, folder string) bool { return strings.HasPrefix(name+"/", folder+"/") }

func layerOf(name string) int {
	return slices.IndexFunc(layers, func(folders []string) bool {
		return slices.ContainsFunc(folders, func(folder string) bool { return within(name, folder) })
	})
}

func TestImportsRunOneWay(t *testing.T) {
	// Each of these is seen by one folder only.
	confined := map[string]string{
		"github.com/alecthomas/participle": "parser", "github.com/spf13": "cmd", "github.com/chzyer/readline": "cmd",
		"gonum.org/v1/plot": "cmd", "golang.org/x/term": "cmd", "os/signal": "cmd",
	}
	eachSource(t, func(name string, file *ast.File) {
		own := layerOf(path.Dir(name))
		if own < 0 {
			t.Errorf("%s is in no layer", name)
			return
		}
		for _, spec := range file.Imports {
			imported, _ := strconv.Unquote(spec.Path.Value)
			inside, ours := strings.CutPrefix(imported, module)
			if ours && layerOf(inside) > own {
				t.Errorf("%s imports %s, which lies above it", name, inside)
			}
			for library, folder := range confined {
				if within(imported, library) && !within(name, folder) {
					t.Errorf("%s imports %s, which only %s may", name, imported, folder)
				}
			}
		}
	})
}

func TestOnlyCommandsPrintOrExit(t *testing.T) {
	reserved := regexp.MustCompile(`^(os\.(Stdout|Stderr|Exit)|fmt\.Print.*|log\.(Print|Fatal).*)$`)
	eachSource(t, func(name string, file *ast.File) {
		ast.Inspect(file, func(node ast.Node) bool {
			if selector, ok := node.(*ast.SelectorExpr); ok && reserved.MatchString(types.ExprString(selector)) {
				t.Errorf("%s uses %s, which only cmd may", name, types.ExprString(selector))
			}
			return !within(name, "cmd")
		})
	})
}

func TestTheLibraryNamesSettingsThatTheCommandTranslates(t *testing.T) {
	const translation = "internal/app/report/flags.go"
	flags := map[string]bool{}
	root := new(app).root()
	for _, cmd := range append(root.Commands(), root) {
		cmd.LocalFlags().VisitAll(func(f *pflag.Flag) { flags["--"+f.Name] = true })
	}
	flag := regexp.MustCompile(`--[a-z]+(-[a-z]+)*`)
	setting := regexp.MustCompile(`\b(Settings|Options|Quantity|Discretization|Paths|Measure|Batch)\.[A-Z]\w*(\[[^]]+\])?`)
	eachSource(t, func(name string, file *ast.File) {
		ast.Inspect(file, func(node ast.Node) bool {
			literal, ok := node.(*ast.BasicLit)
			if !ok || literal.Kind != token.STRING || within(name, "cmd") || name == translation {
				return true
			}
			for _, word := range flag.FindAllString(literal.Value, -1) {
				if flags[word] {
					t.Errorf("%s names the flag %s; name the setting instead", name, word)
				}
			}
			for _, word := range setting.FindAllString(literal.Value, -1) {
				if !flags[flag.FindString(report.InFlags(word))] {
					t.Errorf("%s names %s, for which report.InFlags knows no flag", name, word)
				}
			}
			return true
		})
	})
}
