package study

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/nodes/bp"
)

// The files that say whose recordings a folder holds.
const (
	indexFile    = "index.csv"
	subjectsFile = "subjects.csv"
)

// visit is one recording of a subject.
type visit struct {
	path, subject string
	cuff          bp.Pressure // the truth for the whole of it; zero when it has a pressure channel
}

// listVisits lists a folder in either layout.
func listVisits(dir string) ([]visit, error) {
	if _, err := os.Stat(filepath.Join(dir, subjectsFile)); err == nil {
		return listSegments(dir)
	}
	paths, err := files.List(dir)
	if err != nil {
		return nil, err
	}
	index := filepath.Join(dir, indexFile)
	rows, err := readColumns(index, "record", "subject")
	indexed := !errors.Is(err, fs.ErrNotExist)
	if indexed && err != nil {
		return nil, err
	}
	subjects := map[string]string{}
	for _, row := range rows {
		subjects[row[0]] = row[1]
		subjects[stem(row[0])] = row[1]
	}
	var visits []visit
	for _, path := range slices.DeleteFunc(paths, func(p string) bool { return p == index }) {
		v := visit{path: path, subject: path}
		if indexed {
			v.subject = cmp.Or(subjects[filepath.Base(path)], subjects[stem(path)])
			if v.subject == "" {
				return nil, fmt.Errorf("%s: the record %s has no subject; add a row for it", index, stem(path))
			}
		}
		visits = append(visits, v)
	}
	return visits, nil
}

// listSegments lists a folder laid out as the PPG-BP data set is.
func listSegments(dir string) ([]visit, error) {
	table := filepath.Join(dir, subjectsFile)
	rows, err := readColumns(table, "subject", "systolic", "diastolic")
	if err != nil {
		return nil, err
	}
	cuffs := map[string]bp.Pressure{}
	for _, row := range rows {
		systolic, err1 := strconv.ParseFloat(row[1], 64)
		diastolic, err2 := strconv.ParseFloat(row[2], 64)
		cuff := bp.Pressure{Systolic: systolic, Diastolic: diastolic}
		if err1 != nil || err2 != nil || !cuff.Plausible() {
			return nil, fmt.Errorf("%s: subject %q: %q over %q is no cuff reading; give mmHg from 20 to 300", table, row[0], row[1], row[2])
		}
		if _, twice := cuffs[row[0]]; twice {
			return nil, fmt.Errorf("%s: subject %q has two rows; keep one", table, row[0])
		}
		cuffs[row[0]] = cuff
	}
	paths, err := files.List(filepath.Join(dir, "segments"))
	var visits []visit
	for _, path := range paths {
		subject := stem(path)
		if cut := strings.LastIndexByte(subject, '_'); cut > 0 {
			subject = subject[:cut]
		}
		if !cuffs[subject].Plausible() {
			return nil, fmt.Errorf("%s: there is no subject %q in %s; name segments as ID_N.txt", path, subject, table)
		}
		visits = append(visits, visit{path, subject, cuffs[subject]})
	}
	return visits, err
}

func stem(path string) string {
	name, _ := files.Split(filepath.Base(path))
	return name
}

// readColumns returns the rows of a CSV file, cut down to the columns whose names begin as given.
func readColumns(path string, names ...string) ([][]string, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if len(rows) == 0 {
		rows = [][]string{nil}
	}
	picked := make([][]string, len(rows)-1)
	for _, name := range names {
		column := slices.IndexFunc(rows[0], func(heading string) bool {
			return strings.HasPrefix(strings.ToLower(strings.Trim(heading, "\ufeff ")), name)
		})
		if column < 0 {
			return nil, fmt.Errorf("%s: there is no column %s; the first row must name %s, with commas between", path, name, strings.Join(names, ", "))
		}
		for i := range picked {
			picked[i] = append(picked[i], strings.TrimSpace(rows[i+1][column]))
		}
	}
	return picked, nil
}
