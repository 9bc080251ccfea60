package scannerfile

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// The keys and their meanings are those that public readers of these files use: CIL, tomviz and TIGRE for Nikon, and flexDATA for FleX-ray.

// doubt notes that the sign of a flag, which a key has given a value, is not confirmed.
func (s *Scanner) doubt(flag, key string, value float64) float64 {
	if s.Doubts == nil {
		s.Doubts = map[string]string{}
	}
	if value != 0 {
		s.Doubts[flag] = key
	}
	return value
}

// ignore names those of some keys that move the geometry, if they have a value.
func (f *file) ignore(s *Scanner, why string, keys ...string) {
	keys = slices.DeleteFunc(keys, func(key string) bool {
		v, err := strconv.ParseFloat(strings.Replace(f.text(key), ",", ".", 1), 64)
		return err == nil && v == 0 || slices.Contains([]string{"", "off", "no", "false", "round"}, strings.ToLower(f.text(key)))
	})
	if len(keys) > 0 {
		s.Remarks = append(s.Remarks, fmt.Sprintf("Ignored in the scanner's file: %s. %s", strings.Join(keys, ", "), why))
	}
}

const (
	notModelled = "If that moves the part or the detector, give the views with --vectors."
	fromTheData = "reconstruct takes the axis from the data."
)

func (f *file) questionSquare(s *Scanner, wide, high string) {
	if f.number(high) != 0 && f.number(high) != f.number(wide) {
		s.Remarks = append(s.Remarks, "The detector's cells are not square, and are taken to be as high as they are wide.")
	}
}

// nikon has a stage that turns clockwise, seen from above, and columns that run against our cells.
func (f *file) nikon() Scanner {
	unit := f.unit("Units")
	s := Scanner{
		Maker: "Nikon", SourceAxis: unit * f.positive("SrcToObject"), SourceDetector: unit * f.positive("SrcToDetector"),
		Pitch: unit * f.positive("DetectorPixelSizeX"), Cells: f.count("DetectorPixelsX"), Rows: optional(f, "DetectorPixelsY", f.count),
		Mirror: true, IsHanded: true, Prefix: f.text("Name"), Subfolder: f.text("InputFolderName"), White: f.number("WhiteLevel"),
		Views: int(f.number("Projections")), First: f.number("InitialAngle"), Step: f.number("AngularStep"),
	}
	// Older files give the shadow of the axis at the detector's top and at its bottom.
	top, bottom := f.number("CentreOfRotationTop"), f.number("CentreOfRotationBottom")
	axis := (top + bottom) / 2
	if f.has("ObjectOffsetX") && s.SourceAxis > 0 {
		axis = f.number("ObjectOffsetX") * s.SourceDetector / s.SourceAxis
	}
	s.Offset = unit * (f.number("DetectorOffsetX") - axis)
	s.OffsetUp = s.doubt("offset-up", "DetectorOffsetY", unit*f.number("DetectorOffsetY"))
	s.StageTilt = s.doubt("stage-tilt", "ObjectTilt", f.number("ObjectTilt"))
	if s.Roll = s.doubt("roll", "ObjectRoll", f.number("ObjectRoll")); !f.has("ObjectRoll") && s.Rows > 0 {
		s.Roll = s.doubt("roll", "CentreOfRotationTop", math.Atan2(unit*(top-bottom), float64(s.Rows)*s.Pitch)*180/math.Pi)
	}
	f.ignore(&s, notModelled, "ObjectOffsetY", "RegionStartX", "RegionStartY", "DetectorRoll", "DetectorTilt", "DetectorSlant", "HelicalProjectionsPerRotation")
	f.ignore(&s, "The volume is centred on the axis.", "OffsetX", "OffsetY", "OffsetZ")
	f.questionSquare(&s, "DetectorPixelSizeX", "DetectorPixelSizeY")
	return s
}

func (f *file) skyScan() Scanner {
	s := Scanner{
		Maker: "Bruker", SourceAxis: f.positive("Object to Source (mm)"), SourceDetector: f.positive("Camera to Source (mm)"),
		Cells: f.count("Number Of Columns"), Rows: optional(f, "Number Of Rows", f.count),
	}
	// The image's pixel, which is at the axis, is the calibrated length. The camera's is nominal, and is before its binning.
	const micrometre, atAxis = 1e-3, "Image Pixel Size (um)"
	switch {
	case f.has("Scaled " + atAxis):
		s.Pitch = micrometre * f.positive("Scaled "+atAxis) * s.SourceDetector / s.SourceAxis
	case f.has(atAxis) || !f.has("Camera Pixel Size (um)"):
		s.Pitch = micrometre * f.positive(atAxis) * s.SourceDetector / s.SourceAxis
	default:
		across, _, _ := strings.Cut(strings.ToLower(f.text("Camera binning")), "x")
		binning, _ := strconv.Atoi(across)
		s.Pitch = micrometre * f.positive("Camera Pixel Size (um)") * float64(max(binning, 1))
	}
	s.Prefix, s.Views, s.Step = f.text("Filename Prefix"), int(f.number("Number Of Files")), f.number("Rotation Step (deg)")
	s.Reverse = strings.EqualFold(f.text("Rotation Direction"), "CW")
	// Readers disagree on whether this line counts from the top, and from 0 or 1.
	const line = "Optical Axis (line)"
	if below := f.number(line) - float64(s.Rows)/2; f.has(line) && s.Rows > 0 && math.Abs(below) > 0.5 {
		s.OffsetUp = s.doubt("offset-up", line, below*s.Pitch)
	}
	before := len(s.Remarks)
	f.ignore(&s, fromTheData, "Postalignment", "Camera Offset", "Camera horizontal position", "Horizontal Offset Position")
	s.Uncalibrated = len(s.Remarks) > before
	f.ignore(&s, notModelled, "Image Rotation", "CS Static Rotation (deg)", "Scanning Trajectory")
	return s
}

func (f *file) phoenix() Scanner {
	s := Scanner{
		Maker: "Waygate", SourceAxis: f.positive("FOD"), SourceDetector: f.positive("FDD"), Cells: f.count("DimX"), Rows: optional(f, "DimY", f.count),
		Views: int(f.number("NumberImages")), White: f.number("FreeRay"), Uncalibrated: true,
	}
	// The detector's pixel may be that before its binning.
	if f.has("VoxelSizeX") && s.SourceAxis > 0 {
		s.Pitch = f.positive("VoxelSizeX") * s.SourceDetector / s.SourceAxis
	} else {
		s.Pitch = f.positive("PixelsizeX")
	}
	if s.Views > 0 {
		s.Step = cmp.Or(f.number("RotationSector"), 360) / float64(s.Views)
	}
	s.Roll, s.StageTilt = s.doubt("roll", "DetectorRot", f.number("DetectorRot")), s.doubt("stage-tilt", "Tilt", f.number("Tilt"))
	f.ignore(&s, fromTheData, "cx", "CalibValue", "CorrectionValue")
	f.ignore(&s, notModelled, "cy", "Oblique", "PlanarCT")
	f.questionSquare(&s, "PixelsizeX", "PixelsizeY")
	return s
}

// fleXRay reads "scan settings.txt" or "data settings XRE.txt". The positions of its motors count from zeros that change with each calibration.
func (f *file) fleXRay() Scanner {
	s := Scanner{Maker: "FleX-ray", SourceAxis: f.positive("SOD"), SourceDetector: f.positive("SDD"), Prefix: "scan", First: f.number("Start angle"), Uncalibrated: true}
	if f.has("Last angle") {
		s.Sweep = f.number("Last angle") - s.First
	}
	switch {
	case f.has("Binned pixel size"):
		s.Pitch = f.positive("Binned pixel size")
	case f.has("Pixel size"):
		s.Pitch = f.positive("Pixel size")
	case f.has("Original pixel size"):
		s.Pitch = f.positive("Original pixel size") * max(f.number("Binning value"), 1)
	case s.SourceAxis > 0:
		s.Pitch = 1e-3 * f.positive("Voxel size") * s.SourceDetector / s.SourceAxis
	}
	f.ignore(&s, fromTheData, "tra_tube", "tra_det", "tra_obj", "HC", "COR")
	f.ignore(&s, "--offset-up gives the height of the detector's middle above the source.", "ver_tube", "ver_det", "VC")
	return s
}
