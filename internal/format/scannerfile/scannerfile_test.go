package scannerfile

import (
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/oedbench/oedbench/internal/fixture"
)

const (
	nikon = "[XTekCT]\r\nName=a part\r\nSrcToObject=100.5\r\nSrcToDetector=800\r\nDetectorPixelsX=2000\r\nDetectorPixelsY=1600\r\n" +
		"DetectorPixelSizeX=0.2\r\nDetectorPixelSizeY=0.2\r\nUnits=mm\r\n[Xrays]\r\nXraykV=160\r\n"
	skyScan = "[System]\nScanner=SkyScan\nCamera Pixel Size (um)=9.0\n[Acquisition]\nNumber Of Rows= 1000\nNumber Of Columns= 2000\n" +
		"Image Pixel Size (um)=   5.00\nObject to Source (mm)=50.000\nCamera to Source (mm)=200.000\n"
)

func own() string { return string(fixture.Must(os.ReadFile(fixture.Path("scanner-v1.ini")))) }

func TestEachKindOfFileIsRead(t *testing.T) {
	for text, want := range map[string]Scanner{
		nikon:   {Maker: "Nikon", SourceAxis: 100.5, SourceDetector: 800, Pitch: 0.2, Cells: 2000, Rows: 1600},
		skyScan: {Maker: "Bruker", SourceAxis: 50, SourceDetector: 200, Pitch: 0.02, Cells: 2000, Rows: 1000},
		own():   {SourceAxis: 200, SourceDetector: 800, Pitch: 0.2, Offset: -1, Cells: 2000, Rows: 1500, Reverse: true, Zero: 90},
	} {
		if got, err := Parse(text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v and %v, want %+v", got, err, want)
		}
	}
}

func TestARealNikonFileIsRead(t *testing.T) {
	s := fixture.Must(Read(fixture.Data(t, "formats/settings.xtekct")))
	if s.Maker != "Nikon" || s.Cells != 2000 || s.Pitch != 0.2 || s.SourceAxis == 0 {
		t.Errorf("got %+v", s)
	}
}

func TestBadFilesAreRefusedByName(t *testing.T) {
	for text, want := range map[string]string{
		"": "not Nikon's",
		strings.Replace(nikon, "SrcToDetector=800\r\n", "", 1):  "SrcToDetector",
		strings.Replace(nikon, "=800", "=80", 1):                "before the axis",
		strings.Replace(nikon, "X=0.2", "X=NaN", 1):             "DetectorPixelSizeX",
		strings.Replace(skyScan, "= 2000", "= 20.5", 1):         "Columns",
		strings.Replace(own(), "version = 1", "version = 2", 1): "version 2",
		strings.Replace(own(), "pitch", "step", 1):              "unknown key",
		strings.Replace(own(), "cm", "furlong", 1):              "furlong",
		own() + "cells = 3\n":                                   "twice",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, text := range []string{nikon, skyScan, own()} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if s, err := Parse(text); err == nil && !(s.Pitch > 0 && s.Cells > 0 && s.SourceDetector >= s.SourceAxis) {
			t.Fatalf("accepted %+v", s)
		}
	})
}
