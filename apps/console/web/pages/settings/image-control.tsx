import type { VNode } from 'preact';

interface Props {
  shared: { id: string; 'aria-describedby'?: string };
  hasImage: boolean;
  isReadOnly: boolean;
  /** Gets a data URL, or an empty string for no image. */
  onChange: (value: string) => void;
}

export function ImageControl({ shared, hasImage, isReadOnly, onChange }: Props): VNode {
  function read(file: File | undefined): void {
    if (!file) return;
    const reader = new FileReader();
    reader.onload = () => onChange(reader.result as string);
    reader.readAsDataURL(file);
  }

  return (
    <div class="image-control">
      <input
        {...shared}
        type="file"
        accept="image/png, image/jpeg"
        disabled={isReadOnly}
        onChange={({ currentTarget }) => read(currentTarget.files?.[0])}
      />
      {hasImage && (
        <button type="button" disabled={isReadOnly} onClick={() => onChange('')}>
          Remove the image
        </button>
      )}
    </div>
  );
}
