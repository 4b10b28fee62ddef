package plot

import (
	"bytes"
	"fmt"
	"image/color"
	"io"
	"math"
	"path/filepath"
	"strings"
	"sync"
	"unicode"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/font/liberation"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/pulsegraph/pulsegraph/drivers/internal/whole"
)

// Lengths are in points, and y grows downward from the top of the page.
const (
	pageWidth  = 900
	pageMargin = 24
	headHeight = 62
	dpi        = 144

	titleSize = 15
	labelSize = 10
	smallSize = 8.5
)

var (
	ink   = color.NRGBA{0x1f, 0x29, 0x37, 0xff}
	muted = color.NRGBA{0x6b, 0x72, 0x80, 0xff}
	faint = color.NRGBA{0xb8, 0xbe, 0xc8, 0xff}
	grid  = color.NRGBA{0xe8, 0xea, 0xee, 0xff}
	paper = color.NRGBA{0xff, 0xff, 0xff, 0xff}

	// palette is that of Okabe and Ito, whose colours stay apart for the colour-blind, less its yellow.
	palette = []color.NRGBA{
		{0x00, 0x72, 0xb2, 0xff}, {0xd5, 0x5e, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff}, {0xcc, 0x79, 0xa7, 0xff},
		{0xe6, 0x9f, 0x00, 0xff}, {0x56, 0xb4, 0xe9, 0xff}, {0x00, 0x00, 0x00, 0xff},
	}

	fonts = sync.OnceValue(func() *font.Cache { return font.NewCache(liberation.Collection()) })
)

func colour(i int) color.NRGBA { return palette[i%len(palette)] }

func pale(c color.NRGBA) color.NRGBA {
	c.A = 0x30
	return c
}

// File is a picture in the making. Nothing appears under its name before it is drawn.
type File struct {
	out *whole.File
	svg bool
}

// Create starts a picture in the format that path's extension names. It is a step of its own so
// that a bad path is found before the work that the picture will show.
func Create(path string) (*File, error) {
	ext := strings.ToLower(filepath.Ext(path))
	if ext != ".png" && ext != ".svg" {
		return nil, fmt.Errorf("%s: cannot tell the picture's format; end the name in .png or .svg", path)
	}
	out, err := whole.Create(path)
	if err != nil {
		return nil, err
	}
	return &File{out: out, svg: ext == ".svg"}, nil
}

// Abort discards the picture and leaves an older one as it was. After drawing it does nothing.
func (f *File) Abort() { f.out.Abort() }

// draw makes a page with a heading, lets body fill it from headHeight down, and puts it in place.
func (f *File) draw(title, subtitle string, height float64, body func(*page)) error {
	defer f.Abort()
	var canvas vg.CanvasWriterTo
	if f.svg {
		canvas = vgsvg.New(pageWidth, vg.Length(height))
	} else {
		canvas = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(pageWidth, vg.Length(height)), vgimg.UseDPI(dpi))}
	}
	p := &page{canvas, height}
	p.box(0, 0, pageWidth, height, paper)
	p.text(pageMargin, 26, title, style{size: titleSize, colour: ink, room: pageWidth - 2*pageMargin})
	p.text(pageMargin, 44, subtitle, style{size: labelSize, colour: muted, room: pageWidth - 2*pageMargin})
	body(p)

	var encoded bytes.Buffer
	if _, err := canvas.WriteTo(&encoded); err != nil {
		return err
	}
	var err error
	if f.svg {
		// Liberation Sans has Arial's widths, and few machines have it installed.
		const family = `style="font-family:Liberation Sans`
		_, err = strings.NewReplacer(family, family+",Arial,sans-serif", `href="data:image/jpg`, `href="data:image/png`).
			WriteString(f.out, encoded.String())
	} else {
		_, err = io.Copy(f.out, &encoded)
	}
	if err != nil {
		return err
	}
	return f.out.Commit()
}

type point struct{ x, y float64 }

type page struct {
	vg.Canvas
	height float64
}

func (p *page) at(q point) vg.Point { return vg.Point{X: vg.Length(q.x), Y: vg.Length(p.height - q.y)} }

func (p *page) path(points []point) vg.Path {
	path := make(vg.Path, 0, len(points)+1)
	path.Move(p.at(points[0]))
	for _, q := range points[1:] {
		path.Line(p.at(q))
	}
	return path
}

func (p *page) line(width float64, c color.Color, points ...point) {
	p.SetColor(c)
	p.SetLineWidth(vg.Length(width))
	p.Stroke(p.path(points))
}

func (p *page) polygon(c color.Color, points ...point) {
	path := p.path(points)
	path.Close()
	p.SetColor(c)
	p.Fill(path)
}

func (p *page) box(left, top, right, bottom float64, c color.Color) {
	p.polygon(c, point{left, top}, point{right, top}, point{right, bottom}, point{left, bottom})
}

func (p *page) dot(centre point, radius float64, c color.Color) {
	var path vg.Path
	path.Move(p.at(point{centre.x + radius, centre.y}))
	path.Arc(p.at(centre), vg.Length(radius), 0, 2*math.Pi)
	path.Close()
	p.SetColor(c)
	p.Fill(path)
}

// How much of a text's width lies to the left of its anchor.
const (
	alignCentre = 0.5
	alignRight  = 1
)

type style struct {
	size   float64
	colour color.Color
	align  float64
	room   float64 // a wider text is cut short; 0 means no limit
}

func face(size float64) font.Face {
	return fonts().Lookup(font.Font{Typeface: "Liberation", Variant: "Sans"}, vg.Length(size))
}

func textWidth(s string, size float64) float64 {
	f := face(size)
	return float64(f.Width(s))
}

// text writes one line, centred on y, and returns its width. Names come from users and their
// files, so nothing in s is markup, and what XML cannot hold becomes a space.
func (p *page) text(x, y float64, s string, st style) float64 {
	const longest = 300 // more than a page's width holds
	var runes []rune
	for _, r := range s {
		if !unicode.IsPrint(r) {
			r = ' '
		}
		if runes = append(runes, r); len(runes) == longest {
			break
		}
	}
	s = string(runes)
	for st.room > 0 && len(runes) > 0 && textWidth(s, st.size) > st.room {
		runes = runes[:len(runes)-1]
		s = string(runes) + "…"
	}
	width := textWidth(s, st.size)
	p.SetColor(st.colour)
	p.FillString(face(st.size), p.at(point{x - st.align*width, y + 0.35*st.size}), s)
	return width
}
