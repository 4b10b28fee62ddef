package host

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

// pinSuffix ends the name of the file that holds a plugin's checksum, as sha256sum prints it.
const pinSuffix = ".sha256"

// UserDir returns the folder for the user's own plugins: pulsegraph/plugins under
// [os.UserConfigDir]. It returns "" for a user who has no such folder.
func UserDir() string {
	dir, err := os.UserConfigDir()
	if err != nil || !filepath.IsAbs(dir) {
		return ""
	}
	return filepath.Join(dir, "pulsegraph", "plugins")
}

// program is a file that may be a plugin.
type program struct {
	name  string
	path  string // absolute, so that it is never looked up in PATH
	info  fs.FileInfo
	named bool // asked for by its own path, not found in a folder
}

// find lists the programs at some paths, each once. One in the user's folder gives way to an earlier
// one of its name, so that an installed plugin can be edited and tried.
func find(paths []string, log *slog.Logger) ([]program, error) {
	var found []program
	for _, path := range paths {
		if path == "" {
			continue // it does not mean the working folder
		}
		programs, err := programsAt(path, log)
		switch {
		case errors.Is(err, fs.ErrNotExist) && path != UserDir():
			return nil, fmt.Errorf("%s does not exist; name a plugin or a folder of plugins", path)
		case err != nil && path != UserDir():
			return nil, err
		case err != nil && !errors.Is(err, fs.ErrNotExist):
			log.Warn(fmt.Sprintf("skipped the user's plugin folder: %v", err))
		}
		for _, p := range programs {
			if !slices.ContainsFunc(found, func(o program) bool { return o.name == p.name && (path == UserDir() || os.SameFile(o.info, p.info)) }) {
				found = append(found, p)
			}
		}
	}
	return found, nil
}

func programsAt(path string, log *slog.Logger) ([]program, error) {
	p, err := examine(path)
	switch {
	case err != nil:
		return nil, err
	case p.executable():
		p.named = true
		return []program{p}, nil
	case !p.info.IsDir():
		return nil, fmt.Errorf("%s is no plugin: it is not executable; build it, or give a script the right to run", path)
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, err
	}
	var programs []program
	var others []string
	for _, e := range entries {
		if strings.HasPrefix(e.Name(), ".") || strings.HasSuffix(e.Name(), pinSuffix) {
			continue
		}
		switch p, err := examine(filepath.Join(path, e.Name())); {
		case err == nil && p.executable():
			programs = append(programs, p)
		case err != nil || !p.info.IsDir():
			others = append(others, e.Name())
		}
	}
	if len(others) > 0 {
		log.Warn(fmt.Sprintf("skipped in %s, as not executable and so no plugin: %s", path, strings.Join(others, ", ")))
	}
	return programs, nil
}

func examine(path string) (p program, err error) {
	p.name = strings.TrimSuffix(filepath.Base(path), ".exe")
	if p.path, err = filepath.Abs(path); err == nil {
		p.info, err = os.Stat(p.path)
	}
	return p, err
}

func (p *program) executable() bool {
	if runtime.GOOS == "windows" {
		return p.info.Mode().IsRegular() && slices.Contains([]string{".exe", ".bat", ".cmd"}, strings.ToLower(filepath.Ext(p.path)))
	}
	return p.info.Mode().IsRegular() && p.info.Mode()&0o111 != 0
}

// verify compares the program with its pinned checksum, if it has one. go-plugin's own check
// cannot be used with a custom runner.
func (p *program) verify() error {
	pin, err := os.ReadFile(p.path + pinSuffix)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	f, err := os.Open(p.path)
	if err != nil {
		return err
	}
	defer f.Close()
	hash := sha256.New()
	if _, err := io.Copy(hash, f); err != nil {
		return err
	}
	sum := fmt.Sprintf("%x", hash.Sum(nil))
	if words := strings.Fields(string(pin)); len(words) == 0 || !strings.EqualFold(words[0], sum) {
		return fmt.Errorf("its checksum %s is not the one pinned in %s; restore the plugin, or pin it again", sum, p.path+pinSuffix)
	}
	return nil
}
