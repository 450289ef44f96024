"""What the papers' abbreviations mean, for every table and page that prints them."""

AEGC = "AEGC (average eye-gaze-position containment) is the share of gaze inside the sharp window."
AEFC = (
    "AEFC (average eye-fixation containment) is that share while the eye rests for 100 or 150 ms."
)
APRG = (
    "APRG (average perceptual resolution gain) is how many times less detail the picture needs "
    "than one that is sharp all over. It is not a saving of bits."
)
HESA = (
    "HESA (histogram eye-speed analysis) is the published predictor, which sizes the window by "
    "how fast the eye has lately moved."
)
TGC = (
    "TGC (target eye-gaze containment) is the per cent of those speeds that its window is made "
    "to cover."
)
QP = "QP (quantisation parameter) is how coarsely H.264 codes a block: the higher, the less detail."
PSNR = "PSNR (peak signal-to-noise ratio) is how near the pixels are to the reference's."
SSIM = "SSIM (structural similarity) is how alike local patterns are, up to 1."
QM = "Qm is the difference in fine detail, weighted by how well the eye sees it. Lower is better."
