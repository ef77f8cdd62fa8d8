package console

import (
	"bytes"
	"html/template"
	"io/fs"
	"net/http"
	"path"
	"strings"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/extension"
	"github.com/yuin/goldmark/parser"
	"github.com/yuin/goldmark/text"

	"github.com/gpmbridge/gpmbridge/docs"
)

var manualPage = template.Must(template.ParseFS(files, "pages/manual/page.html"))

// showManual is where the alerts' links lead. It needs no login, so that it opens while the database is down.
func showManual(v *visit) error {
	name := v.PathValue("page")
	if name == "" {
		return v.redirect("/manual/runbook.md")
	}
	source, err := fs.ReadFile(docs.Files, name)
	if err != nil {
		return &problem{http.StatusNotFound, "The manual has no such page."}
	}
	if path.Ext(name) != ".md" {
		http.ServeFileFS(v.w, v.Request, docs.Files, name)
		return nil
	}
	markdown := goldmark.New(goldmark.WithExtensions(extension.Table), goldmark.WithParserOptions(parser.WithAutoHeadingID()))
	document := markdown.Parser().Parse(text.NewReader(source))
	unlinkSources(document)
	var body bytes.Buffer
	if err := markdown.Renderer().Render(&body, source, document); err != nil {
		return err
	}
	title, _, _ := strings.Cut(strings.TrimPrefix(string(source), "# "), "\n")
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	return manualPage.Execute(v.w, map[string]any{"Title": title, "Body": template.HTML(body.String())})
}

// unlinkSources leaves only the text of a link that leads out of the manual, to a file that the program does not have.
func unlinkSources(node ast.Node) {
	for child := node.FirstChild(); child != nil; {
		next := child.NextSibling()
		if link, ok := child.(*ast.Link); ok && bytes.HasPrefix(link.Destination, []byte("../")) {
			for link.HasChildren() {
				node.InsertBefore(node, link, link.FirstChild())
			}
			node.RemoveChild(node, link)
		}
		unlinkSources(child)
		child = next
	}
}
