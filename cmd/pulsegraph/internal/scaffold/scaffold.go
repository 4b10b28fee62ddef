// Package scaffold writes the first version of a new plugin.
package scaffold

import (
	"bytes"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"strings"
	"text/template"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	module    = "github.com/pulsegraph/pulsegraph"
	goVersion = "1.26.0"
)

//go:embed template
var templates embed.FS

// Write makes the folder dir with a Go module, a threshold rule named after the folder, and a test.
// The module uses the SDK in checkout or, if that is "", the release that this program belongs to.
func Write(dir, checkout string) error {
	data := struct{ Name, Go, Module, Version, Checkout string }{Name: filepath.Base(dir), Go: goVersion, Module: module, Version: release()}
	if err := new(engine.Registry).Add(&engine.Spec{Name: data.Name}); err != nil {
		return errors.Unwrap(err) // without the kind, since this spec has none
	}
	files := map[string][]byte{}
	if checkout != "" {
		// The checkout's checksums spare `go mod tidy` from looking each one up.
		sums, err := os.ReadFile(filepath.Join(checkout, "go.sum"))
		if _, noSDK := os.Stat(filepath.Join(checkout, "plugins", "sdk")); err != nil || noSDK != nil {
			return fmt.Errorf("%s is not a checkout of Pulsegraph; name the folder that holds its go.mod", checkout)
		}
		files["go.sum"], data.Version = sums, "v0.0.0"
		if data.Checkout, err = filepath.Abs(checkout); err != nil {
			return err
		}
	}
	set, err := template.ParseFS(templates, "template/*")
	if err != nil {
		return err
	}
	for _, t := range set.Templates() {
		var text bytes.Buffer
		if err := t.Execute(&text, data); err != nil {
			return err
		}
		files[strings.TrimSuffix(t.Name(), ".tmpl")] = text.Bytes()
	}

	if err := os.Mkdir(dir, 0o777); errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists already; choose another name, or remove it", dir)
	} else if err != nil {
		return err
	}
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(dir, name), content, 0o666); err != nil {
			return errors.Join(err, os.RemoveAll(dir))
		}
	}
	return nil
}

// release returns this program's version if it is a tagged release, and otherwise "".
func release() string {
	info, ok := debug.ReadBuildInfo()
	if !ok || info.Main.Path != module || !regexp.MustCompile(`^v\d+\.\d+\.\d+$`).MatchString(info.Main.Version) {
		return ""
	}
	return info.Main.Version
}
