package files

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"

	"github.com/pulsegraph/pulsegraph/drivers/internal/usage"
	"github.com/pulsegraph/pulsegraph/drivers/internal/whole"
)

// Claims keeps a job's outputs from replacing its inputs or each other, under whatever names they
// go. "-" is standard input or output, which the shell may have tied to a file. The zero value is
// ready, and may be used from many goroutines.
type Claims struct {
	mutex   sync.Mutex
	inputs  []claim
	outputs []claim           // those that exist already
	targets map[string]string // the name of each output, by where it will be put
}

type claim struct {
	name string
	info fs.FileInfo
}

// Read claims files that the job reads, with the other files of a recording that has several.
func (c *Claims) Read(paths ...string) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for _, path := range paths {
		for _, name := range append(partsOf(path), path) {
			if info, err := stat(name, os.Stdin); err == nil {
				c.inputs = append(c.inputs, claim{name, info})
			}
		}
	}
}

// Write claims outputs, and refuses one that is claimed already. An empty path is passed over.
func (c *Claims) Write(paths ...string) error {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for _, path := range paths {
		if path == "" {
			continue
		}
		if err := c.write(path); err != nil {
			return err
		}
	}
	return nil
}

func (c *Claims) write(path string) error {
	if info, err := stat(path, os.Stdout); err == nil {
		if !info.Mode().IsRegular() {
			return nil // a device or a pipe loses nothing
		}
		if input, taken := claimant(c.inputs, info); taken {
			return fmt.Errorf("%s: the output would replace the input %s; choose another name", shown(path), input)
		}
		if other, taken := claimant(c.outputs, info); taken {
			return collision(other, path)
		}
		c.outputs = append(c.outputs, claim{path, info})
	}
	target := targetOf(path)
	if other, taken := c.targets[target]; taken {
		return collision(other, path)
	}
	if c.targets == nil {
		c.targets = map[string]string{}
	}
	c.targets[target] = path
	return nil
}

func collision(first, second string) error {
	return usage.Errorf("two outputs, %s and %s, would go to one file; give each its own", shown(first), shown(second))
}

func shown(output string) string {
	if output == "-" {
		return "standard output"
	}
	return output
}

func stat(path string, standard *os.File) (fs.FileInfo, error) {
	if path == "-" {
		return standard.Stat()
	}
	return os.Stat(path)
}

func claimant(claims []claim, info fs.FileInfo) (name string, taken bool) {
	for _, c := range claims {
		if os.SameFile(c.info, info) {
			return c.name, true
		}
	}
	return "", false
}

// targetOf returns one spelling for all the paths that lead to a place, even if nothing is there
// yet. A path that leads nowhere is returned as it is, and fails when it is created.
func targetOf(path string) string {
	target, err := whole.Follow(path)
	if err != nil {
		return path
	}
	dir, name := filepath.Split(target)
	if !filepath.IsAbs(dir) {
		here, _ := os.Getwd()
		dir = here + string(filepath.Separator) + dir // Join would cancel ".." against a linked folder
	}
	dir, err = filepath.EvalSymlinks(dir)
	if err != nil {
		return path
	}
	if runtime.GOOS == "darwin" || runtime.GOOS == "windows" { // their usual volumes ignore case
		return strings.ToLower(filepath.Join(dir, name))
	}
	return filepath.Join(dir, name)
}
