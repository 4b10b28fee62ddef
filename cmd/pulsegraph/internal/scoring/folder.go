package scoring

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	alarmsFile   = "alarms.csv"
	episodesFile = "episodes.csv"
)

// readFolder returns the records of one part of a folder, in order of name, with the labels of its tables.
func readFolder(dir, part string) ([]*record, error) {
	byName, err := listRecords(dir)
	if err != nil {
		return nil, err
	}
	_, err = readTable(filepath.Join(dir, alarmsFile), "record,alarm,true", byName, (*record).addVerdict)
	if err != nil {
		return nil, err
	}
	hasEpisodes, err := readTable(filepath.Join(dir, episodesFile), "record,start,end", byName, (*record).addEpisode)
	if err != nil {
		return nil, err
	}
	var records []*record
	for i, name := range slices.Sorted(maps.Keys(byName)) {
		byName[name].hasEpisodes = hasEpisodes
		heldOut := i%3 == 2
		if part == "all" || heldOut == (part == "held-out") {
			records = append(records, byName[name])
		}
	}
	if len(records) == 0 {
		return nil, fmt.Errorf("%s: every third record is held out, and there are only %d; pass --records all", dir, len(byName))
	}
	return records, nil
}

func listRecords(dir string) (map[string]*record, error) {
	if info, err := os.Stat(dir); err == nil && !info.IsDir() {
		return nil, fmt.Errorf("%s: this is a file; give the folder that holds the recordings and their labels", dir)
	}
	paths, err := files.List(dir)
	if err != nil {
		return nil, err
	}
	byName := map[string]*record{}
	for _, path := range paths {
		base := filepath.Base(path)
		if base == alarmsFile || base == episodesFile {
			continue
		}
		name, _ := files.Split(base)
		if other := byName[name]; other != nil {
			return nil, fmt.Errorf("%s and %s are both the record %s; rename or move one", other.path, path, name)
		}
		byName[name] = &record{name: name, path: path}
	}
	if len(byName) == 0 {
		return nil, fmt.Errorf("%s: the folder holds no recording; give the one that has them and their labels", dir)
	}
	return byName, nil
}

// readTable gives each row of a CSV file to the record that its first cell names, and reports
// whether there is such a file. Columns after the three of the header are ignored.
func readTable(path, header string, byName map[string]*record, add func(r *record, second, third string) error) (bool, error) {
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	file, err := files.OpenText(path)
	if err != nil {
		return false, err
	}
	defer file.Close()
	rows := csv.NewReader(file)
	rows.TrimLeadingSpace = true
	first, _ := rows.Read()
	if !strings.HasPrefix(strings.TrimPrefix(strings.Join(first, ",")+",", "\uFEFF"), header+",") {
		return false, fmt.Errorf("%s:1: the header is not as expected; begin the file with the line %s", path, header)
	}
	for {
		row, err := rows.Read()
		if errors.Is(err, io.EOF) {
			return true, nil
		}
		if err != nil {
			return false, fmt.Errorf("%s: %w; give each row the cells %s", path, err, header)
		}
		line, _ := rows.FieldPos(0)
		r := byName[row[0]]
		if r == nil {
			return false, fmt.Errorf("%s:%d: the folder has no recording named %q; add it, or remove the row", path, line, row[0])
		}
		if err := add(r, strings.TrimSpace(row[1]), strings.TrimSpace(row[2])); err != nil {
			return false, fmt.Errorf("%s:%d: %w", path, line, err)
		}
	}
}

func (r *record) addVerdict(name, truth string) error {
	kind := slices.IndexFunc(kinds, func(k kind) bool { return strings.EqualFold(name, k.label) || name == k.alarm })
	if kind < 0 {
		return engine.Unknown("alarm", name, kindNames())
	}
	isTrue, err := strconv.ParseBool(truth)
	if err != nil {
		return fmt.Errorf("%q does not say whether the alarm was true; write 1 or 0", truth)
	}
	r.verdicts = append(r.verdicts, verdict{kind, isTrue})
	return nil
}

func (r *record) addEpisode(start, end string) error {
	from, errFrom := strconv.ParseFloat(start, 64)
	to, errTo := strconv.ParseFloat(end, 64)
	if errFrom != nil || errTo != nil || !(from >= 0 && to >= from) {
		return fmt.Errorf("%q to %q is no stretch of time; give seconds from the record's start, the earlier first", start, end)
	}
	r.fibrillation = append(r.fibrillation, span{from, to})
	return nil
}
