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
	phoenix = "[General]\nVersion-pca=2\n[Geometry]\nFDD=320\nFOD=80\nVoxelSizeX=0.5\n[CT]\nNumberImages=36\n[Image]\nDimX=64\nDimY=48\n"
	fleXRay = "SOD : 66\nSDD : 199\nBinned pixel size : 0.15\nStart angle : 0\nLast angle : 360\n"
)

func own() string { return string(fixture.Must(os.ReadFile(fixture.Path("scanner-v1.ini")))) }

func TestEachKindOfFileIsRead(t *testing.T) {
	for text, want := range map[string]Scanner{
		nikon:   {Maker: "Nikon", SourceAxis: 100.5, SourceDetector: 800, Pitch: 0.2, Cells: 2000, Rows: 1600, Mirror: true, IsHanded: true, Prefix: "a part"},
		skyScan: {Maker: "Bruker", SourceAxis: 50, SourceDetector: 200, Pitch: 0.02, Cells: 2000, Rows: 1000},
		own():   {SourceAxis: 200, SourceDetector: 800, Pitch: 0.2, Offset: -1, Cells: 2000, Rows: 1500, Reverse: true, Zero: 90, IsHanded: true},
		phoenix: {Maker: "Waygate", SourceAxis: 80, SourceDetector: 320, Pitch: 2, Cells: 64, Rows: 48, Views: 36, Step: 10, Uncalibrated: true},
		fleXRay: {Maker: "FleX-ray", SourceAxis: 66, SourceDetector: 199, Pitch: 0.15, Prefix: "scan", Sweep: 360, Uncalibrated: true},
	} {
		got, err := Parse(text)
		if len(got.Doubts) == 0 {
			got.Doubts = nil
		}
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v and %v, want %+v", got, err, want)
		}
	}
}

func TestKeysThatMoveTheGeometryAreAppliedOrNamed(t *testing.T) {
	s := fixture.Must(Parse(nikon + "DetectorOffsetX=3\nObjectOffsetX=1.005\nDetectorOffsetY=2\nObjectTilt=5\nObjectRoll=0.5\nObjectOffsetY=7\n"))
	fixture.Close(t, "the geometry", []float64{s.Offset, s.OffsetUp, s.StageTilt, s.Roll}, []float64{-5, 2, 5, 0.5}, 1e-12)
	if len(s.Doubts) != 3 || len(s.Remarks) != 1 || !strings.Contains(s.Remarks[0], "ObjectOffsetY") {
		t.Errorf("the doubts are %v, and the remarks %v", s.Doubts, s.Remarks)
	}
	if old := fixture.Must(Parse(nikon + "CentreOfRotationTop=2\nCentreOfRotationBottom=2\n")); old.Offset != -2 || old.Roll != 0 {
		t.Errorf("an older file gives %+v", old)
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
	for _, text := range []string{nikon, skyScan, phoenix, fleXRay, own()} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if s, err := Parse(text); err == nil && !(s.Pitch > 0 && (s.Cells > 0 || s.Maker == "FleX-ray") && s.SourceDetector >= s.SourceAxis) {
			t.Fatalf("accepted %+v", s)
		}
	})
}
