package matfile

import (
	"errors"
	"fmt"
	"io"
)

// block is the stretch of a file that holds an array: a member of an .npz, or a variable of a MAT-file.
type block struct {
	packed       *io.SectionReader
	size         int64 // once unpacked
	isCompressed bool
	// open unpacks it, and fails at the end if its checksum is wrong. It is nil for plain bytes.
	open func() (io.Reader, error)
}

func plainBlock(content *io.SectionReader) *block {
	return &block{packed: content, size: content.Size()}
}

// damaged explains a failure to unpack. It hides an io.EOF, which would pass for the end of the samples.
func damaged(cause error) error {
	return fmt.Errorf("it is damaged or cut short (%s)", cause.Error())
}

// checkedReader marks its errors as damage, to tell them from those of the writer in a copy.
type checkedReader struct{ io.Reader }

func (r checkedReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = damaged(err)
	}
	return n, err
}

func (b *block) copyTo(w io.Writer) error {
	r, err := b.open()
	if err != nil {
		return damaged(err)
	}
	n, err := io.Copy(w, checkedReader{io.LimitReader(r, b.size+maxPadding)})
	if err == nil && n < b.size {
		return damaged(io.ErrUnexpectedEOF)
	}
	return err
}

// forward reads a packed block at offsets that rise. A step back starts it again.
type forward struct {
	block  *block
	reader io.Reader
	at     int64
	// last is the offset at which the rest of the block is read, for its checksum, or -1.
	last int64
}

func (f *forward) ReadAt(p []byte, offset int64) (int, error) {
	if err := f.read(p, offset); err != nil {
		f.reader = nil
		return 0, damaged(err)
	}
	return len(p), nil
}

func (f *forward) read(p []byte, offset int64) (err error) {
	if f.reader == nil || offset < f.at {
		if f.reader, err = f.block.open(); err != nil {
			return err
		}
		f.at = 0
	}
	if _, err := io.CopyN(io.Discard, f.reader, offset-f.at); err != nil {
		return err
	}
	if _, err := io.ReadFull(f.reader, p); err != nil {
		return err
	}
	f.at = offset + int64(len(p))
	if f.at == f.last {
		_, err = io.Copy(io.Discard, io.LimitReader(f.reader, f.block.size-f.at+maxPadding))
		f.reader = nil
	}
	return err
}
