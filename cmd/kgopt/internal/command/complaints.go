package command

import (
	"bytes"
	"regexp"
)

// cancelNotice is what Slurm tells a job's standard error when it ends the job.
var cancelNotice = regexp.MustCompile(`\*\*\* ((?:STEP|JOB) \S+ ON \S+ CANCELLED AT .*?) \*\*\*`)

// complaints is a writer that keeps, of standard error, what explains a failure.
type complaints struct {
	lastLine
	own           []byte // the last line that is not srun's
	cancelled     string
	lost, refused string // see jobLost and jobRefused
}

func newComplaints() *complaints {
	c := &complaints{}
	c.onLine = func(line []byte) {
		if notice := jobLost.FindSubmatch(line); notice != nil {
			c.lost = string(notice[1]) + string(notice[2])
		} else if notice := jobRefused.FindSubmatch(line); notice != nil {
			c.refused = string(notice[1])
		} else if notice := cancelNotice.FindSubmatch(line); notice != nil {
			c.cancelled = string(notice[1])
		} else if !bytes.HasPrefix(line, []byte("srun: ")) {
			c.own = append(c.own[:0], line...)
		}
	}
	return c
}

// detail returns the last complaint, ready to follow a reason. Since srun adds
// a line to every crash, the program's own comes before that.
func (c *complaints) detail() (text string) {
	_, _ = c.Write([]byte("\n"))
	if own := readable(c.own); own != "" && own != c.String() {
		text = ": " + own
	}
	if last := c.String(); last != "" {
		text += ": " + last
	}
	return text
}
