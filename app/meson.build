subdir('web')
subdir('seamd')
subdir('seamctl')
subdir('seam-feed')
